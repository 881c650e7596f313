// Two networks of INET's own modules.
import inet.networklayer.configurator.ipv4.Ipv4NetworkConfigurator;
import inet.node.inet.AdhocHost;
import inet.node.inet.Router;
import inet.node.inet.StandardHost;
import inet.physicallayer.wireless.ieee80211.packetlevel.Ieee80211ScalarRadioMedium;

network Bottleneck
{
    double access @unit(bps);
    double bottleneck @unit(bps);
    submodules:
        configurator: Ipv4NetworkConfigurator;
        sender: StandardHost;
        router: Router;
        sink: StandardHost;
    connections:
        sender.pppg++ <--> { datarate = parent.access; delay = 1ms; } <--> router.pppg++;
        router.pppg++ <--> { datarate = parent.bottleneck; delay = 1ms; } <--> sink.pppg++;
}

network Cell
{
    submodules:
        configurator: Ipv4NetworkConfigurator;
        radioMedium: Ieee80211ScalarRadioMedium;
        sender: AdhocHost { @display("p=0,0"); }
        rival: AdhocHost { @display("p=20,0"); }
        sink: AdhocHost { @display("p=10,10"); }
}
