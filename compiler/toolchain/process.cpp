#include "compiler/toolchain/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>

namespace pdsl::toolchain {
namespace {

std::vector<char*> pointers_to(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& one : strings) pointers.push_back(one.data());
  pointers.push_back(nullptr);
  return pointers;
}

bool is_executable(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && access(path.c_str(), X_OK) == 0;
}

/// A program to start, which gets no input and prints nothing unless it is told where.
class Child {
 public:
  Child() {
    posix_spawn_file_actions_init(&actions_);
    posix_spawnattr_init(&attributes_);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (id_ > 0) kill(id_, SIGKILL);
    wait();
    posix_spawn_file_actions_destroy(&actions_);
    posix_spawnattr_destroy(&attributes_);
  }

  void redirect(int stream, int descriptor) { posix_spawn_file_actions_adddup2(&actions_, descriptor, stream); }
  void redirect(int stream, const char* file) {
    posix_spawn_file_actions_addopen(&actions_, stream, file, O_RDWR | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
  }
  /// With a group of 0, the program leads a group of its own.
  void join_group(pid_t group) {
    posix_spawnattr_setflags(&attributes_, POSIX_SPAWN_SETPGROUP);
    posix_spawnattr_setpgroup(&attributes_, group);
  }

  /// Gives a value of errno, or 0.
  int start(std::vector<std::string> words, std::vector<std::string> settings = {}) {
    const int error = posix_spawn(&id_, words[0].c_str(), &actions_, &attributes_, pointers_to(words).data(),
                                  pointers_to(settings).data());
    if (error != 0) id_ = -1;
    return error;
  }
  pid_t id() const { return id_; }

  /// Gives its status.
  int wait() {
    int status = 0;
    while (id_ > 0 && waitpid(id_, &status, 0) < 0 && errno == EINTR) {
    }
    id_ = -1;
    return status;
  }

 private:
  posix_spawn_file_actions_t actions_{};
  posix_spawnattr_t attributes_{};
  pid_t id_ = -1;
};

class Pipe {
 public:
  Pipe() {
    if (pipe2(ends_.data(), O_CLOEXEC) != 0) ends_ = {-1, -1};
  }
  Pipe(const Pipe&) = delete;
  Pipe& operator=(const Pipe&) = delete;
  ~Pipe() {
    for (const int end : ends_) {
      if (end >= 0) close(end);
    }
  }
  int reading_end() const { return ends_[0]; }
  int writing_end() const { return ends_[1]; }

 private:
  std::array<int, 2> ends_ = {-1, -1};
};

/// Kills a group of processes and removes a folder if this process goes away, even by SIGKILL, or gets a Ctrl-C.
///
/// It is two shells that wait on pipes. The sentinel reads from us and is in our group, so it ends when we do, and with
/// any signal to that group. The cleaner reads from the sentinel, and leads the group that is to be killed.
class Watchdog {
 public:
  explicit Watchdog(const std::filesystem::path& folder) {
    const Pipe to_cleaner;
    sentinel_.redirect(STDIN_FILENO, lifeline_.reading_end());
    sentinel_.redirect(STDOUT_FILENO, to_cleaner.writing_end());
    sentinel_.redirect(STDERR_FILENO, "/dev/null");
    if (sentinel_.start({"/bin/sh", "-c", "read nothing"}) != 0) return;
    cleaner_.redirect(STDIN_FILENO, to_cleaner.reading_end());
    cleaner_.redirect(STDOUT_FILENO, "/dev/null");
    cleaner_.redirect(STDERR_FILENO, "/dev/null");
    cleaner_.join_group(0);
    const char* script = R"(trap '' HUP TERM; read nothing; kill -TERM 0; command -p rm -rf -- "$1"; kill -KILL 0)";
    if (cleaner_.start({"/bin/sh", "-c", script, "pdslc-cleaner", folder.string()}) != 0) return;
    // Under an emulator such as QEMU, a spawn may return before the child has made its group.
    setpgid(cleaner_.id(), cleaner_.id());
  }

  /// Gives the group that it watches over, unless it could not be started.
  std::optional<pid_t> group() const { return cleaner_.id() > 0 ? std::optional(cleaner_.id()) : std::nullopt; }

 private:
  Pipe lifeline_;
  Child sentinel_;
  Child cleaner_;  ///< It comes last so that it is ended first, and never sees the others go.
};

}  // namespace

std::optional<std::filesystem::path> find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return is_executable(name) ? std::optional(std::filesystem::absolute(name)) : std::nullopt;
  }
  const char* path = std::getenv("PATH");
  std::istringstream folders(path != nullptr ? path : "/usr/bin:/bin");
  for (std::string folder; std::getline(folders, folder, ':');) {
    const std::filesystem::path candidate = std::filesystem::path(folder) / name;
    if (is_executable(candidate)) return std::filesystem::absolute(candidate);
  }
  return std::nullopt;
}

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

Outcome run_program(std::vector<std::string> command, const std::filesystem::path& folder,
                    std::vector<std::string> settings) {
  const std::vector<std::string> own = settings;
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    const std::string_view entry = *inherited;
    const std::string_view name = entry.substr(0, entry.find('=') + 1);
    if (std::ranges::none_of(own, [&](const std::string& setting) { return setting.starts_with(name); })) {
      settings.emplace_back(entry);
    }
  }
  const std::filesystem::path log = folder / output_file;
  const Watchdog watchdog(folder);
  Child program;
  program.redirect(STDIN_FILENO, "/dev/null");
  program.redirect(STDOUT_FILENO, log.c_str());
  program.redirect(STDERR_FILENO, STDOUT_FILENO);
  // Before glibc 2.29, a spawn cannot change its folder, so a shell does that.
  command.insert(command.begin(), {"/bin/sh", "-c", R"(cd "$0" && exec "$@")", std::filesystem::absolute(folder)});
  if (const std::optional<pid_t> group = watchdog.group()) program.join_group(*group);
  if (const int error = program.start(std::move(command), std::move(settings))) {
    return {false, false, std::strerror(error)};
  }
  const int status = program.wait();
  std::ostringstream output;
  output << std::ifstream(log).rdbuf();
  return {WIFEXITED(status) && WEXITSTATUS(status) == 0, WIFSIGNALED(status), output.str()};
}

}  // namespace pdsl::toolchain
