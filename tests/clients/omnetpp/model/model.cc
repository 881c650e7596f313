// The modules of model.ned. They know nothing of simstop.
#include <omnetpp.h>

#include <csignal>
#include <deque>

using namespace omnetpp;

class Queue : public cSimpleModule {
    cMessage arrival_, departure_;
    std::deque<simtime_t> arrivals_;
    simsignal_t delay_ = registerSignal("delay"), length_ = registerSignal("length");

    void initialize() override { scheduleAt(0, &arrival_); }

    void handleMessage(cMessage *event) override
    {
        if (event == &arrival_) {
            arrivals_.push_back(simTime());
            scheduleAfter(exponential(0.2), &arrival_);
        } else {
            emit(delay_, simTime() - arrivals_.front());
            arrivals_.pop_front();
        }
        if (!arrivals_.empty() && !departure_.isScheduled())
            scheduleAfter(0.1, &departure_);
        emit(length_, arrivals_.size());
    }

    void finish() override { recordScalar("finishedAt", simTime()); }

public:
    ~Queue() override
    {
        cancelEvent(&arrival_);
        cancelEvent(&departure_);
    }
};
Define_Module(Queue)

class Sender : public cSimpleModule {
    intval_t sent_ = 0;

    void initialize() override { scheduleAfter(exponential(par("pause").doubleValue()), new cMessage); }

    void handleMessage(cMessage *message) override
    {
        if (message->isPacket())
            initialize();
        else if (sent_++ != par("packets").intValue())
            send(new cPacket("packet", 0, 1000), "out");
        delete message;
    }
};
Define_Module(Sender)

class Halved : public cNumericResultFilter {
    bool process(simtime_t&, double& value, cObject *) override
    {
        value /= 2;
        return true;
    }
};
Register_ResultFilter("halved", Halved)

class Script : public cSimpleModule {
    cOutVector vector_;

    void initialize() override
    {
        vector_.setName(par("vectorName"));
        vector_.setUnit("s");
        if (const char *drawn = par("drawn"); *drawn)
            vector_.setAttribute("interpolationmode", drawn);
        for (const std::string& step : opp_splitandtrim(par("steps").stdstringValue())) {
            std::vector<std::string> parts = opp_split(step, ":");
            scheduleAfter(std::stod(parts[0]), new cMessage(parts[1].c_str()));
        }
    }

    void preDelete(cComponent *) override
    {
        if (par("lastWords"))
            emit(registerSignal("value"), 0);
    }

    void handleMessage(cMessage *step) override
    {
        std::string action = step->getName();
        delete step;
        simsignal_t value = registerSignal("value");
        if (action == "fail") {
            for (int i = 0; i < 20; i++)
                new cMessage("leaked"); // OMNeT++ lists these after the error.
            throw cRuntimeError("the model broke");
        } else if (action == "overflow") {
            scheduleAfter(SimTime::getMaxTime(), new cMessage);
        } else if (action == "signal") {
            std::raise(SIGTERM);
        } else if (action == "text") {
            emit(value, "text");
        } else if (action == "draw") {
            for (int rng = 0; rng < getEnvir()->getNumRNGs(); rng++)
                emit(value, uniform(0, 1, rng));
        } else if (action == "create") {
            getModuleType()->createScheduleInit("guest", getParentModule());
        } else if (action == "delete") {
            getParentModule()->getSubmodule("guest")->deleteModule();
        } else if (action == "up" || action == "down") {
            emit(registerSignal(action.c_str()), true);
        } else if (action == "packet") {
            cPacket packet("packet", 0, 800);
            emit(registerSignal("packet"), &packet);
        } else if (action[0] == '=') {
            vector_.record(std::stod(action.substr(1)));
        } else if (size_t at = action.find('@'); at != action.npos) {
            cTimestampedValue stamped(std::stod(action.substr(at + 1)), std::stod(action));
            emit(value, &stamped);
        } else {
            size_t end;
            double number = std::stod(action, &end);
            cNamedObject label(action.c_str() + end);
            emit(value, number, &label);
        }
    }
};
Define_Module(Script)
