// The command line.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <charconv>
#include <thread>

#include "host/cli/run.hpp"

namespace pdsl::cli {
namespace {

[[noreturn]] void wrong_usage(const std::string& message) {
  throw Error(Error::Kind::usage, "error: " + message + "\nhelp: `pdslc --help` shows how to call it");
}

/// CLI11 would read 010 as octal, and a number too large as the largest.
template <class Number>
void add_number(CLI::App& app, const std::string& name, std::optional<Number>& to, Number least,
                const std::string& help) {
  const auto parse = [name, least, &to](const std::string& text) {
    Number value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < least) {
      wrong_usage(fmt::format("{} takes a whole number from {} up, not `{}`", name, least, text));
    }
    to = value;
  };
  app.add_option_function<std::string>(name, parse, help)->type_name("N");
}

void add_model_options(CLI::App& app, Options& options) {
  const auto define = [&options](const std::vector<std::string>& definitions) {
    for (const std::string& definition : definitions) {
      const std::size_t equals = definition.find('=');
      if (equals == 0 || equals == std::string::npos) {
        wrong_usage(fmt::format("-D takes NAME=VALUE, not `{}`", definition));
      }
      options.globals.insert_or_assign(definition.substr(0, equals), definition.substr(equals + 1));
    }
  };
  app.add_option_function<std::vector<std::string>>("-D", define, "Give a global a value")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
  app.add_option("--simulation", options.simulation, "Which simulation, if the model has several")->type_name("NAME");
  app.add_option("--precision", options.precision, "double (the default), or mixed for pair loops in float")
      ->check(CLI::IsMember({"double", "mixed"}).description(""))
      ->type_name("P");
}

void add_target_options(CLI::App& app, Options& options, const std::string& targets) {
  app.add_option("--target", options.target, targets)->type_name("TARGET");
  app.add_option("--arch", options.architectures, "Such as x86-64-v3, sm_80 or gfx90a; by default this machine's")
      ->type_name("A")
      ->allow_extra_args(false);
  app.add_flag_function(
      "--emulate{1}",
      [&options](std::int64_t warp) {
        options.emulate = warp == 1 ? 0 : static_cast<int>(std::clamp<std::int64_t>(warp, 1, 1000));
      },
      "Run the GPU target's code on the CPU; =32 or =64 sets the warp");
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", std::function(build_report), "Print the version, and what was built in");
    app_.require_subcommand(0, 1);
    app_.add_option("file", file_, "A model (.pdsl) or a run file (.toml) to compile");
    add_target_options(app_, compiling_, "cpu (the default), cuda or hip");
    add_model_options(app_, compiling_);
    add_number(app_, "--dim", compiling_.dimension, 1, "The dimension: 3, unless a run file says otherwise");
    app_.add_option("-o", output_, "Where to write; text goes to standard output without it")->type_name("PATH");
    app_.add_option("--emit", emit_, "What to make")->check(CLI::IsMember(emits_))->type_name("");

    check_->add_option("file", file_, "A model or a run file")->required();
    add_model_options(*check_, compiling_);
    add_number(*check_, "--dim", compiling_.dimension, 1, "The dimension: 3, unless a run file says otherwise");

    run_->add_option("file", file_, "A run file")->required();
    add_target_options(*run_, running_, "auto (the default), cpu, cuda or hip");
    add_model_options(*run_, running_);
    add_number(*run_, "--threads", threads_, 1, "CPU threads; by default all, or a rank's share");
    run_->add_option("--ranks", running_.ranks, "Under mpirun: all (the default), or self for a run on each rank")
        ->check(CLI::IsMember({"all", "self"}).description(""))
        ->type_name("WHO");
    add_number(*run_, "--device", running_.device, 0, "Which GPU, as `pdslc devices` counts them");
    add_number(*run_, "--steps", running_.steps, std::int64_t{0}, "The step to stop at");
    add_number(*run_, "--seed", running_.seed, std::uint64_t{0}, "The seed of all random numbers");
    run_->add_option("--output-dir", running_.output_folder, "Where outputs go")->type_name("DIR");
    run_->add_option("--module", running_.module, "Run this module and compile nothing")->type_name("FILE");
    run_->add_option("--stats", running_.statistics, "Write the run's counts and time as JSON")->type_name("FILE");
    run_->add_flag("--resume", running_.resume, "Go on from the checkpoint, if there is one")
        ->excludes(run_->add_flag("--overwrite", running_.overwrite, "Replace a checkpoint and its outputs"));
    run_->add_flag("--profile", running_.profile, "Say where the time went");
    run_->add_flag("--quiet", quiet_, "Print only warnings and errors");

    new_->add_option("name", file_, "The folder to make")->required();
    new_->add_option("--from", example_, fmt::format("One of: {}", fmt::join(examples(), ", ")))->type_name("EXAMPLE");
  }

  /// Gives the exit status.
  int run(int count, char** words) {
    try {
      return obey(count, words);
    } catch (const Error& fault) {
      return report(fault);
    } catch (const std::exception& fault) {
      return report(Error(Error::Kind::run, fmt::format("error: {}", fault.what())));
    }
  }

 private:
  int obey(int count, char** words) {
    try {
      app_.parse(count, words);
    } catch (const CLI::Success& request) {
      return app_.exit(request);
    } catch (const CLI::ParseError& fault) {
      wrong_usage(fault.what());
    }
    if (!app_.get_subcommands().empty() && !app_.parse_order().empty()) wrong_usage("options go after the command");
    running_.threads = threads_.value_or(0);
    if (run_->parsed()) return cli::run(file_, running_, quiet_);
    if (check_->parsed()) {
      check(file_, compiling_);
    } else if (devices_->parsed()) {
      list_devices();
    } else if (new_->parsed()) {
      fmt::print("made {} with {}\n", file_, fmt::join(new_project(file_, example_), ", "));
    } else {
      compile_file();
    }
    if (std::fflush(stdout) != 0) throw Error(Error::Kind::run, "error: cannot write to standard output");
    return 0;
  }

  /// All ranks of a run have the same fault, and the first reports it.
  int report(const Error& fault) const {
    if (!run_->parsed() || is_first_rank(running_)) {
      std::fprintf(stderr, "%s\n", fault.what());
    } else if (fault.kind() == Error::Kind::usage) {
      // The ranks may not have met yet, and a launcher ends them all as soon as one fails.
      std::this_thread::sleep_for(std::chrono::seconds(1));
    }
    return static_cast<int>(fault.kind());
  }

  void compile_file() {
    if (file_.empty()) wrong_usage("name a model to compile, or a command: run, check, devices or new");
    const std::filesystem::path path = file_;
    if (!path.has_extension() && !exists(path)) {
      wrong_usage(fmt::format("`{}` is neither a file nor one of the commands run, check, devices and new", file_));
    }
    const Emit what = emits_.at(emit_);
    if (what == Emit::module && output_.empty()) output_ = path.stem().string() + ".so";
    output_.empty() ? fmt::print("{}", compile(path, what, compiling_)) : compile_to(path, what, output_, compiling_);
  }

  static void list_devices() {
    for (const DeviceReport& device : devices()) {
      fmt::print("{:5} {:13} {}\n", device.target, device.is_usable ? "usable" : "not available", device.description);
    }
  }

  const std::map<std::string, Emit> emits_ = {{"module", Emit::module}, {"source", Emit::source},
                                              {"ir", Emit::ir},         {"schedule", Emit::schedule},
                                              {"plan", Emit::plan},     {"passes", Emit::passes}};
  CLI::App app_{"Compiles and runs many-particle simulations written in PDSL.", "pdslc"};
  CLI::App* run_ = app_.add_subcommand("run", "Compile, if need be, and run");
  CLI::App* check_ = app_.add_subcommand("check", "Look for faults, and run nothing");
  CLI::App* devices_ = app_.add_subcommand("devices", "List what can be run on, and why the rest cannot");
  CLI::App* new_ = app_.add_subcommand("new", "Start a folder from an example");
  std::string file_;
  std::string output_;
  std::string emit_ = "module";
  std::string example_ = "lj-melt";
  CompileOptions compiling_;
  RunOptions running_;
  std::optional<int> threads_;
  bool quiet_ = false;
};

}  // namespace
}  // namespace pdsl::cli

int main(int count, char** words) {
  try {
    return pdsl::cli::CommandLine().run(count, words);
  } catch (const std::exception& fault) {
    std::fprintf(stderr, "error: %s\n", fault.what());
    return static_cast<int>(pdsl::Error::Kind::run);
  }
}
