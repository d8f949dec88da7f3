# For exported solvers: CMake, a compiler for Cortex-M with its headers, and PyTorch on the CPU.
export_packages=(cmake make g++ gcc-arm-none-eabi libnewlib-dev)
if [ "$(dpkg-query -W -f='${db:Status-Status}\n' "${export_packages[@]}" 2>/dev/null | grep -c '^installed$')" != "${#export_packages[@]}" ]; then
  apt-get -o DPkg::Lock::Timeout=300 update -qq
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq --no-install-recommends "${export_packages[@]}"
fi

# The generic build leaves out MKL, which is most of the download.
qpqc_pytorch="${XDG_CACHE_HOME:-$HOME/.cache}/qpqc-ci/pytorch"
if ! compgen -G "$qpqc_pytorch/lib/python3*/site-packages/torch/__init__.py" >/dev/null; then
  rm -rf "$qpqc_pytorch"
  micromamba create -y -q -p "$qpqc_pytorch" -c conda-forge --override-channels 'pytorch=*=cpu_generic*' numpy 'python=3.12'
fi
export QPQC_TEST_PYTORCH="$qpqc_pytorch/bin/python"
