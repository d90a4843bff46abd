# A user's project, which tests/install.sh builds against an installation of version INSTALLED.
cmake_minimum_required(VERSION 3.19)
project(consumer C)

foreach(unmet 999 "0.0.1;EXACT" 0.0.1...0.0.2 0.0.1...<${INSTALLED})
  find_package(moi ${unmet} QUIET)
  if(moi_FOUND)
    message(FATAL_ERROR "libmoi ${moi_VERSION} met a request for ${unmet}")
  endif()
endforeach()
foreach(met 0.0.1 "${INSTALLED};EXACT" 0.0.1...${INSTALLED})
  find_package(moi ${met} REQUIRED)
endforeach()

add_executable(shared quick_start.c)
target_link_libraries(shared PRIVATE moi::moi)
add_executable(static quick_start.c)
target_link_libraries(static PRIVATE moi::static)
