# Sets `result` to a 32-bit number, as C++ text, that depends on every byte of the files that follow. Its highest bit is
# set, so that it is never one of the small numbers that earlier plug-ins give as their version.
function(pdsl_device_version result)
  set(hashes "")
  foreach(path IN LISTS ARGN)
    file(SHA256 "${path}" hash)
    string(APPEND hashes "${hash}")
  endforeach()
  string(SHA256 hash "${hashes}")
  string(SUBSTRING "${hash}" 0 8 digits)
  set(${result} "(0x${digits}U | 0x80000000U)" PARENT_SCOPE)
endfunction()
