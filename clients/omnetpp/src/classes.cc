#include "classes.h"

#include <common/expression.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <regex>
#include <utility>
#include <vector>

namespace simstop_omnetpp {
namespace {

using omnetpp::common::Expression;
using Node = Expression::AstNode;

// The classes of filters.tsv. As a filter gives them, `values` are plain: attributes still decide.
enum class Kind { same, changes, values, level, span, total, running };

const std::map<std::string, Kind> FILTERS = {
#include "filters.inc"
};

// The filters that turn a packet into a quantity of their own.
const std::map<std::string, std::string> UNITS = {
#include "units.inc"
};

// What a part of an expression gives.
struct Term {
    Kind kind = Kind::values;
    bool adds = false; // Of totals: whether some are added, and whether some are subtracted.
    bool subtracts = false;
    bool is_negative_number = false;
    std::optional<std::string> unit; // If it is not that of the signal.

    // Outside a sum, a difference of totals is a level.
    Kind settled() const { return kind == Kind::total && adds && subtracts ? Kind::level : kind; }

    Term negated() const
    {
        Term result = *this;
        std::swap(result.adds, result.subtracts);
        result.is_negative_number = !is_negative_number;
        return result;
    }
};

Term of_kind(Kind kind)
{
    Term term;
    term.kind = kind;
    term.adds = kind == Kind::total;
    return term;
}

bool any_is(const std::vector<Term>& terms, Kind kind)
{
    return std::any_of(terms.begin(), terms.end(),
                       [&](const Term& term) { return term.settled() == kind; });
}

// The times of spans line up with nothing else, so no other operand can join them.
Term combined(std::vector<Term> terms)
{
    auto is_plain = [](const Term& term) { return term.kind == Kind::values; };
    terms.erase(std::remove_if(terms.begin(), terms.end(), is_plain), terms.end());
    if (terms.size() < 2)
        return terms.empty() ? Term() : terms[0];
    bool runs = any_is(terms, Kind::running) || any_is(terms, Kind::total);
    return of_kind(runs || any_is(terms, Kind::span) ? Kind::running : Kind::level);
}

Term sum(const Term& left, const Term& right)
{
    std::vector<Term> terms = {left, right};
    bool has_total = left.kind == Kind::total || right.kind == Kind::total;
    if (!has_total || any_is(terms, Kind::running) || any_is(terms, Kind::span))
        return combined(terms);
    Term result = of_kind(Kind::total);
    result.adds = left.adds || right.adds;
    result.subtracts = left.subtracts || right.subtracts;
    return result;
}

Term operated(const std::string& op, const std::vector<Term>& operands)
{
    if (op == "-" && operands.size() == 1)
        return operands[0].negated();
    if ((op == "+" || op == "-") && operands.size() == 2)
        return sum(operands[0], op == "+" ? operands[1] : operands[1].negated());
    Term result = combined(operands);
    if (op == "*" || op == "/")
        for (const Term& operand : operands)
            if (operand.kind == Kind::values && operand.is_negative_number)
                result = result.negated();
    return result;
}

class Reader {
public:
    explicit Reader(std::set<std::string>& unknown_filters) : unknown_(unknown_filters) {}

    Term read_source(const std::string& source)
    {
        return source.empty() ? Term() : read(*parse(source));
    }

    Term read_mode(const std::string& mode, const Term& source)
    {
        input_ = source;
        std::unique_ptr<Node> recorder = parse(mode);
        return recorder->children.empty() ? source : read(*recorder->children[0]);
    }

private:
    static std::unique_ptr<Node> parse(const std::string& text)
    {
        return std::unique_ptr<Node>(Expression().parseToAst(text.c_str()));
    }

    Term read(const Node& node)
    {
        bool is_bare = node.type == Node::IDENT ||
                       (node.type == Node::FUNCTION && node.children.empty());
        if (input_ && is_bare)
            return node.name[0] == '$' ? *input_ : filtered(node.name, *input_);
        if (node.type == Node::OP || node.type == Node::FUNCTION)
            return read_call(node);
        Term plain;
        plain.is_negative_number = node.type == Node::CONSTANT && node.constant.str()[0] == '-';
        return plain;
    }

    Term read_call(const Node& node)
    {
        std::vector<Term> operands;
        for (const Node *child : node.children)
            operands.push_back(read(*child));
        if (node.type == Node::FUNCTION && operands.size() == 1)
            return filtered(node.name, operands[0]);
        Term result = node.type == Node::OP ? operated(node.name, operands)
                                            : filtered(node.name, combined(operands));
        for (const Term& operand : operands)
            if (operand.unit)
                result.unit = ""; // Arithmetic may have made it any other.
        return result;
    }

    Term filtered(const std::string& filter, const Term& input)
    {
        auto row = FILTERS.find(filter);
        if (row == FILTERS.end())
            unknown_.insert(filter);
        if (row == FILTERS.end() || row->second == Kind::same || input.kind == Kind::running)
            return input;
        if (row->second == Kind::changes)
            return input.kind == Kind::span ? of_kind(Kind::running) : input;
        Term result = of_kind(row->second);
        auto unit = UNITS.find(filter);
        result.unit = unit == UNITS.end() ? input.unit : unit->second;
        return result;
    }

    std::set<std::string>& unknown_;
    std::optional<Term> input_; // While a recording mode is read: what the source gives.
};

bool is_bare_sum(const std::string& source)
{
    static const std::regex form(R"(\s*(warmup\s*\(\s*)?sum\s*\([^()]*\)\s*\)?\s*)");
    return std::regex_match(source, form);
}

void go_by_attributes(Attributes& attributes, Inference& inference)
{
    static const std::regex time_average(R"((^|,)\s*timeavg)");
    auto weighted = attributes.find("timeWeighted");
    bool says = weighted != attributes.end();
    const std::string& interpolation = attributes["interpolationmode"];
    if (says && (weighted->second == "false" || weighted->second == "0"))
        inference.what = Class::values;
    else if (interpolation == "backward-sample-hold")
        inference.what = Class::span;
    else if (says || std::regex_search(attributes["record"], time_average))
        inference.what = Class::level;
    else if ((inference.is_guess = interpolation == "sample-hold"))
        inference.what = Class::level;
}

} // namespace

Inference infer_class(const std::string& mode, Attributes attributes)
{
    Inference inference;
    Reader reader(inference.unknown_filters);
    Term source = reader.read_source(attributes["source"]);
    // A declared unit describes what the source gives, whatever its filters are.
    std::optional<std::string> source_unit = std::exchange(source.unit, std::nullopt);
    Term term = reader.read_mode(mode, source);
    const std::string& declared = attributes["unit"];
    inference.unit = term.unit.value_or(declared.empty() ? source_unit.value_or("") : declared);

    switch (term.settled()) {
    case Kind::values:
        go_by_attributes(attributes, inference);
        break;
    case Kind::level:
        inference.what = Class::level;
        break;
    case Kind::span:
        inference.what = Class::span;
        break;
    case Kind::total:
        if (mode.find('(') == mode.npos && is_bare_sum(attributes["source"]))
            go_by_attributes(attributes, inference);
        if (inference.what != Class::level)
            inference.what = Class::running;
        break;
    default:
        inference.what = Class::running;
    }
    return inference;
}

} // namespace simstop_omnetpp
