#!/bin/sh
# Make sure that Gmsh loads in the given Python. Its wheel needs system libraries: install them if
# we may, and otherwise print the line to run.
python=$1
loads() { "$python" -c 'import gmsh' 2>/dev/null; }
loads && exit 0

if ! "$python" -m pip show --quiet gmsh 2>/dev/null; then
    echo "Gmsh has no wheel for this machine. Install it with: conda install -c conda-forge python-gmsh pygmsh" >&2
    exit 1
elif command -v apt-get >/dev/null; then
    line='apt-get update -qq && apt-get install -y -qq libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1'
elif command -v dnf >/dev/null; then
    line='dnf install -y mesa-libGLU mesa-libGL libXrender libXcursor libXft libXinerama libgomp'
else
    echo "Gmsh needs libGLU, libGL, libXrender, libXcursor, libXft, libXinerama and libgomp." >&2
    exit 1
fi

if [ "$(id -u)" = 0 ]; then
    DEBIAN_FRONTEND=noninteractive sh -c "$line"
elif sudo -n true 2>/dev/null; then
    sudo -n sh -c "$line"
fi
loads && exit 0
echo "Gmsh needs some system libraries. Run this, then try again:" >&2
echo "    sudo sh -c '$line'" >&2
exit 1
