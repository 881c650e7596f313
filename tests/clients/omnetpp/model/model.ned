// M/D/1 at load 0.5.
simple Queue
{
    @signal[delay];
    @signal[length];
    @statistic[delay](unit=s; record=mean,vector?);
    @statistic[length](record=timeavg);
}

// Takes each step, "TIME:ACTION", that long after its creation. A number is emitted, with the
// timestamp T if it ends in @T; after an equals sign, it goes to the cOutVector instead.
simple Script
{
    string steps;
    string vectorName = default("logged");
    string drawn = default("");
    bool lastWords = default(false);
    @signal[value];
    @signal[up];
    @signal[down];
    @signal[packet];
    @statistic[plain](source=value; unit=s; record=last);
    @statistic[level](source=value; timeWeighted=true; record=last);
    @statistic[averaged](source=value; record=timeavg);
    @statistic[unweighted](source=value; timeWeighted=false; record=timeavg);
    @statistic[state](source=value; interpolationmode=sample-hold; record=last);
    @statistic[flow](source=value; unit=bps; interpolationmode=backward-sample-hold; record=last);
    @statistic[stock](source=count(up)-count(down); record=last);
    @statistic[guarded](source=warmup(count(up)-count(down)); autoWarmupFilter=false; record=last);
    @statistic[packet](record=count);
    @statistic[doubled](source=2*last(value); record=last);
    @statistic[labelled](source=demux(value); record=last);
    @statistic[runningAverage](source=timeavg(value); record=last);
    @statistic[scaledAverage](source=2*mean(value); record=last);
    @statistic[runningTotal](source=sum(value); record=last);
    @statistic[runningMax](source=max(value); record=last);
}

// Sends packets of 1 ms after exponential pauses, until it has sent so many.
simple Sender
{
    double pause @unit(s) = default(9ms);
    int packets = default(-1);
    gates:
        input in;
        output out;
}

// The queue supplies other events.
network Link
{
    submodules:
        queue: Queue;
        sender: Sender;
    connections:
        sender.out --> ned.DatarateChannel { datarate = 1Mbps; } --> sender.in;
}

network Queues
{
    int queues = default(1);
    submodules:
        queue[queues]: Queue;
}

network Mixed
{
    submodules:
        queue: Queue;
        a: Script;
}

network Scripts
{
    @statistic[innerAverage](source=mean(a.value); record=last);
    submodules:
        a: Script;
        b: Script { steps = default(""); }
}
