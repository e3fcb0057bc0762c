// A central force is s d, where d is the separation and s is one number. Its virial comes out of differentiation as
// products of the components of d with those of the force. This follows each value of a loop as a constant times s
// times components of d. A trace then becomes s r^2, and the two halves of a tensor become the same values.

#include <map>
#include <set>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/magnitudes.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

using Factors = std::multiset<Value>;

/// A value as number * s * a product of components, or as number * s * a sum of their squares.
struct CentralForm {
  double number = 1;
  Factors size = {};  ///< The product of these is s. There are two if 1 / r is applied last.
  Factors multiplied = {};
  Factors squared = {};

  std::size_t degree() const { return squared.empty() ? multiplied.size() : 2; }
};

std::optional<CentralForm> product_of(CentralForm x, const CentralForm& y) {
  x.number *= y.number;
  const std::size_t degree = x.degree() + y.degree();
  // With three factors, the two ends of a pair might multiply them in different orders.
  const std::size_t most_factors = degree == 0 ? 1 : 2;
  if (!is_moderate(x.number) || degree > 2 || x.size.size() + y.size.size() > most_factors) return std::nullopt;
  x.size.insert(y.size.begin(), y.size.end());
  x.multiplied.insert(y.multiplied.begin(), y.multiplied.end());
  x.squared.insert(y.squared.begin(), y.squared.end());
  return x;
}

std::optional<CentralForm> sum_of(const CentralForm& x, const CentralForm& y) {
  if (x.number != y.number || x.size != y.size) return std::nullopt;
  CentralForm total{.number = x.number, .size = x.size};
  for (const CentralForm& term : {x, y}) {
    const bool is_square = term.multiplied.size() == 2 && *term.multiplied.begin() == *term.multiplied.rbegin();
    if (!is_square && term.squared.empty()) return std::nullopt;
    if (is_square) total.squared.insert(*term.multiplied.begin());
    total.squared.insert(term.squared.begin(), term.squared.end());
  }
  return total;
}

class VirialFactorer {
 public:
  explicit VirialFactorer(const Kernel& kernel)
      : old_(kernel.code), scopes_(kernel), components_(separation_components(kernel)) {
    for (Value at = 0; at < kernel.size(); ++at) {
      const CentralForm& form = forms_.emplace_back(form_of(at).value_or(CentralForm{.size = {at}}));
      if (form.degree() == 2 && !form.size.empty()) sizes_in_virials_.insert(form.size);
      if (!form.squared.empty() && form.size.empty() && form.number == 1) squares_.emplace(form.squared, at);
    }
  }

  Value factor(Builder& b, const Instruction& one, Value at) {
    const std::optional<Value> factored = write(b, at);
    return renamed_.emplace_back(factored ? *factored : b.add(one));
  }

 private:
  std::optional<CentralForm> form_of(Value at) const {
    const Instruction& one = old_[at];
    if (one.type != MachineType::f64) return std::nullopt;
    if (components_.contains(at)) return CentralForm{.multiplied = {at}};
    if (one.op == Op::constant) return CentralForm{.number = abi::real(one.get<Literal>().bits)};
    if (!scopes_.is_in_loop(at)) return std::nullopt;
    switch (one.op) {
      case Op::negate: return product_of(CentralForm{.number = -1}, forms_[one.args[0]]);
      case Op::multiply: return product_of(forms_[one.args[0]], forms_[one.args[1]]);
      case Op::add: return sum_of(forms_[one.args[0]], forms_[one.args[1]]);
      default: return std::nullopt;
    }
  }

  /// Gives nothing unless the value is of a virial or of its force. The number comes last, so that it leaves the loop.
  std::optional<Value> write(Builder& b, Value at) const {
    const CentralForm& form = forms_[at];
    if (form.degree() == 0 || !sizes_in_virials_.contains(form.size)) return std::nullopt;
    Values factors(form.size.begin(), form.size.end());
    factors.insert(factors.end(), form.multiplied.begin(), form.multiplied.end());
    if (!form.squared.empty()) {
      const auto square = squares_.find(form.squared);
      if (square == squares_.end() || square->second > at) return std::nullopt;
      factors.push_back(square->second);
    }
    Value product = b.real(1);
    for (const Value factor : factors) product = b.times(product, renamed_[factor]);
    return b.times(b.real(form.number), product);
  }

  // All but `renamed_` holds values of the old code.
  const std::vector<Instruction> old_;
  const Scopes scopes_;
  const std::set<Value> components_;
  std::vector<CentralForm> forms_;
  std::set<Factors> sizes_in_virials_;
  std::map<Factors, Value> squares_;  ///< Each set of components has the sum of its squares.
  Values renamed_;
};

}  // namespace

void factor_virials(Kernel& kernel) {
  VirialFactorer factorer(kernel);
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) { return factorer.factor(b, one, at); });
}

}  // namespace pdsl::ir
