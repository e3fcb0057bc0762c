# Runs COMMAND (words joined by "|"), which is to make OUTPUT, and succeeds whether that does or not. So a GPU toolkit that
# cannot build a plug-in costs that plug-in alone. What the command printed is left in LOG.
string(REPLACE "|" ";" COMMAND "${COMMAND}")
file(REMOVE "${OUTPUT}")
execute_process(COMMAND ${COMMAND} RESULT_VARIABLE status OUTPUT_VARIABLE printed ERROR_VARIABLE printed)
file(WRITE "${LOG}" "${printed}")
if(NOT status EQUAL 0)
  file(REMOVE "${OUTPUT}")
  get_filename_component(name "${OUTPUT}" NAME)
  string(SUBSTRING "${printed}" 0 2000 beginning)
  message(NOTICE "${beginning}\nwarning: ${name} could not be built (${status}), so pdslc will lack that GPU runtime.\n"
                 "The whole output is in ${LOG}. Remove that file to try again.")
endif()
