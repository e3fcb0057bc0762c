// pdsl._core: the C++ class as it is, with NumPy arrays for its arrays. The package's own Simulation wraps it.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "pdsl/detail/force_model.hpp"
#include "pdsl/pdsl.hpp"

namespace nb = nanobind;

namespace pdsl::python {
namespace {

/// NumPy gets a copy that it owns, so nothing that the simulation does later can reach it.
template <class Element>
nb::object to_numpy(std::vector<Element> values, const Array::Shape& shape) {
  auto* owned = new std::vector<Element>(std::move(values));
  const nb::capsule owner(owned, [](void* held) noexcept { delete static_cast<std::vector<Element>*>(held); });
  owned->reserve(1);  // An empty array needs an address too.
  return nb::cast(nb::ndarray<nb::numpy, Element>(owned->data(), shape.size(), shape.data(), owner));
}

nb::object to_numpy(const Array& array) {
  if (array.kind() == Array::Kind::real) return to_numpy(array.reals(), array.shape());
  const nb::object integers = to_numpy(array.integers(), array.shape());
  return array.kind() == Array::Kind::boolean ? integers.attr("astype")("bool") : integers;
}

template <class Element>
using Given = nb::ndarray<const Element, nb::c_contig, nb::device::cpu>;

template <class Element>
Array::Shape shape_of(const Given<Element>& given) {
  return {given.shape_ptr(), given.shape_ptr() + given.ndim()};
}

void bind_values(nb::module_& module) {
  nb::class_<Array>(module, "Array")
      .def_static("of_reals",
                  [](const Given<double>& given) {
                    return Array(std::vector(given.data(), given.data() + given.size()), shape_of(given));
                  })
      .def_static("of_integers",
                  [](const Given<std::int64_t>& given, bool are_truths) {
                    return Array(Ids(given.data(), given.data() + given.size()), shape_of(given),
                                 are_truths ? Array::Kind::boolean : Array::Kind::integer);
                  })
      .def("numpy", [](const Array& array) { return to_numpy(array); });
  nb::class_<Value>(module, "Value").def(nb::init<Array>()).def(nb::init<std::string>());
  nb::class_<Box>(module, "Box")
      .def(nb::init<>())
      .def_rw("vectors", &Box::vectors)
      .def_rw("origin", &Box::origin)
      .def_rw("periodic", &Box::periodic);
  nb::class_<Pairs>(module, "Pairs")
      .def_prop_ro("first", [](const Pairs& pairs) { return Array(pairs.first); })
      .def_prop_ro("second", [](const Pairs& pairs) { return Array(pairs.second); })
      .def_ro("d", &Pairs::d)
      .def_ro("state", &Pairs::state);
}

void bind_tables(nb::module_& module) {
  nb::class_<Table>(module, "Table")
      .def(nb::init<>())
      .def_rw("x", &Table::x)
      .def_rw("y", &Table::y)
      .def_rw("slopes", &Table::slopes)
      .def_prop_rw(
          "continues", [](const Table& table) { return table.outside == Table::Outside::line; },
          [](Table& table, bool continues) {
            table.outside = continues ? Table::Outside::line : Table::Outside::stop;
          });
  nb::class_<TableContents>(module, "TableContents")
      .def_ro("shape", &TableContents::shape)
      .def_ro("tables", &TableContents::tables)
      .def_ro("numbers", &TableContents::numbers)
      .def_ro("warnings", &TableContents::warnings);
  module.def("read_tables",
             [](const std::filesystem::path& file, const std::vector<std::string>& columns, const std::string& section,
                const std::string& part, const std::vector<std::string>& elements) {
               return read_tables({file, columns, section, part, elements});
             });
}

void bind_options(nb::module_& module) {
  nb::class_<MeshOptions>(module, "MeshOptions")
      .def(nb::init<>())
      .def_rw("cells", &MeshOptions::cells)
      .def_rw("order", &MeshOptions::order)
      .def_rw("set", &MeshOptions::set);
  nb::class_<LongRangeOptions>(module, "LongRangeOptions")
      .def(nb::init<>())
      .def_rw("cutoff", &LongRangeOptions::cutoff)
      .def_rw("splitting", &LongRangeOptions::splitting)
      .def_rw("cells", &LongRangeOptions::cells)
      .def_rw("order", &LongRangeOptions::order);
  nb::class_<Options>(module, "BaseOptions")
      .def_rw("target", &Options::target)
      .def_rw("emulate", &Options::emulate)
      .def_rw("threads", &Options::threads)
      .def_rw("device", &Options::device)
      .def_rw("arch", &Options::architectures)
      .def_rw("simulation", &Options::simulation)
      .def_rw("globals", &Options::globals)
      .def_rw("tables", &Options::tables)
      .def_rw("seed", &Options::seed)
      .def_rw("skin", &Options::skin)
      .def_rw("precision", &Options::precision)
      .def_rw("profile", &Options::profile)
      .def_rw("ranks", &Options::ranks)
      .def_rw("communicator", &Options::communicator)
      .def_rw("undo_faults", &Options::undo_faults)
      .def_rw("meshes", &Options::meshes)
      .def_rw("long_range", &Options::long_range)
      .def_rw("on_warning", &Options::on_warning)
      .def_rw("on_note", &Options::on_note);
  nb::class_<RunOptions, Options>(module, "Options")
      .def(nb::init<>())
      .def_rw("steps", &RunOptions::steps)
      .def_rw("output_dir", &RunOptions::output_folder)
      .def_rw("module", &RunOptions::module)
      .def_rw("resume", &RunOptions::resume)
      .def_rw("overwrite", &RunOptions::overwrite);
}

void bind_force_model(nb::module_& module) {
  using detail::ForceModel;
  nb::class_<ForceModel>(module, "ForceModel")
      .def_ro("text", &ForceModel::text)
      .def_ro("simulation", &ForceModel::simulation)
      .def_ro("forces", &ForceModel::forces)
      .def_ro("energies", &ForceModel::energies)
      .def_ro("virials", &ForceModel::virials);
  module.def("force_model", &detail::force_model);
}

nb::dict to_dict(const Statistics& statistics) {
  nb::dict profile;
  for (const Statistics::Part& part : statistics.profile) profile[part.name.c_str()] = part.seconds;
  nb::dict all;
  all["steps"] = statistics.steps;
  all["loop_seconds"] = statistics.loop_seconds;
  all["neighbor_builds"] = statistics.neighbor_builds;
  all["kernel_launches"] = statistics.kernel_launches;
  all["host_syncs"] = statistics.host_syncs;
  all["allocations"] = statistics.allocations;
  all["profile"] = profile;
  all["messages"] = statistics.messages;
  all["message_bytes"] = statistics.message_bytes;
  all["collectives"] = statistics.collectives;
  all["message_seconds"] = statistics.message_seconds;
  all["particle_imbalance"] = statistics.particle_imbalance;
  all["work_imbalance"] = statistics.work_imbalance;
  return all;
}

void bind_simulation(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> unlocked;  // This is for all that may compile, step or wait for a disk.
  nb::class_<Simulation>(module, "Simulation")
      .def(nb::init<const std::filesystem::path&, const Box&, const Options&>(), unlocked)
      .def_static("from_source", &Simulation::from_source, unlocked)
      .def_static("from_module", &Simulation::from_module, unlocked)
      .def_static("from_run_file", &Simulation::from_run_file, unlocked)
      .def_static("load", &Simulation::load, unlocked)
      .def_static("from_bytes",
                  [](const nb::bytes& bytes, const RunOptions& options) {
                    return Simulation::from_bytes({bytes.c_str(), bytes.size()}, options);
                  })
      .def("to_bytes",
           [](const Simulation& self) {
             const std::string bytes = self.to_bytes();
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("run", &Simulation::run, unlocked)
      .def("stop", &Simulation::stop)
      .def("has_stopped", &Simulation::has_stopped)
      .def("begin", &Simulation::begin)
      .def("simulation", &Simulation::simulation)
      .def("update", &Simulation::update, unlocked)
      .def("on",
           [](Simulation& self, const std::string& name, const std::function<void()>& answer) {
             self.on(name, [answer](Simulation& /*same*/) { answer(); });
           })
      .def("on_progress", &Simulation::on_progress)
      .def("step", &Simulation::step)
      .def("final_step", &Simulation::final_step)
      .def(
          "insert",
          [](Simulation& self, const std::string& type, const Values& values, std::optional<std::int64_t> count) {
            return Array(self.insert(type, values, count));
          },
          nb::arg("type"), nb::arg("values"), nb::arg("count").none(), unlocked)
      .def(
          "remove",
          [](Simulation& self, const std::string& type, const Array& ids) { self.remove(type, ids.integers()); },
          unlocked)
      .def("remove_where", &Simulation::remove_where, unlocked)
      .def("connect", &Simulation::connect, unlocked)
      .def("disconnect", &Simulation::disconnect, unlocked)
      .def("groups", &Simulation::groups)
      .def("pairs", &Simulation::pairs, unlocked)
      .def("count", &Simulation::count)
      .def("ids", [](const Simulation& self, const std::string& type) { return Array(self.ids(type)); })
      .def("get", &Simulation::get)
      .def("set", &Simulation::set, unlocked)
      .def("get_global", &Simulation::global)
      .def("set_global", &Simulation::set_global, unlocked)
      .def("tables", &Simulation::tables)
      .def("set_tables", &Simulation::set_tables)
      .def("table_shape", &Simulation::table_shape)
      .def("evaluate", &Simulation::evaluate, unlocked)
      .def("box", &Simulation::box)
      .def("set_box", &Simulation::set_box)
      .def("save", &Simulation::save, unlocked)
      .def(
          "write",
          [](Simulation& self, const std::filesystem::path& file, const std::vector<std::string>& quantities,
             bool append, const std::string& format, const std::string& precision, const std::string& units) {
            self.write(file, quantities, append, {.format = format, .precision = precision, .units = units});
          },
          unlocked)
      .def("write_mesh", &Simulation::write_mesh, unlocked)
      .def("meshes", &Simulation::meshes)
      .def("long_range", &Simulation::long_range)
      .def("types", &Simulation::types)
      .def("quantities", &Simulation::quantities)
      .def("position", &Simulation::position)
      .def("globals", &Simulation::globals)
      .def("interactions", &Simulation::interactions)
      .def("precision", &Simulation::precision)
      .def("target", &Simulation::target)
      .def("rank", &Simulation::rank)
      .def("rank_count", &Simulation::rank_count)
      .def("statistics", [](const Simulation& self) { return to_dict(self.statistics()); });
}

}  // namespace
}  // namespace pdsl::python

NB_MODULE(_core, module) {       // NOLINT: the macro is nanobind's
  nb::set_leak_warnings(false);  // A simulation may well be alive at exit.
  const nb::exception<pdsl::Error> error(module, "Error");
  error.attr("__module__") = "pdsl";
  error.attr("__doc__") =
      "A fault in a model, a file, an argument or a run, with the message that the command would print.";
  pdsl::python::bind_values(module);
  pdsl::python::bind_tables(module);
  pdsl::python::bind_options(module);
  pdsl::python::bind_force_model(module);
  pdsl::python::bind_simulation(module);
  module.def("version", &pdsl::version);
}
