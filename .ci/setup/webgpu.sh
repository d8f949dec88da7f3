# A software Vulkan driver for the webgpu engine in Node, and Chromium for the browser tests.
# Debian 12's own lavapipe is too old for Dawn, so the driver comes from conda-forge. It finds its libraries by itself,
# and Debian's Vulkan loader finds it through one variable, which no other program reads.

qpqc_vulkan="${XDG_CACHE_HOME:-$HOME/.cache}/qpqc-ci/vulkan"
qpqc_driver="$qpqc_vulkan/share/vulkan/icd.d/lvp_icd.$(uname -m).json"
if [ ! -e "$qpqc_driver" ]; then
  micromamba create -y -q -p "$qpqc_vulkan" -c conda-forge --override-channels mesa-lavapipe
fi
export VK_ICD_FILENAMES="$qpqc_driver"
# Without its optimiser, the driver builds each of the solver's shaders in a fifth of the time.
export GALLIVM_PERF=nopt

if ! command -v chromium >/dev/null || ! dpkg -s libvulkan1 >/dev/null 2>&1; then
  apt-get -o DPkg::Lock::Timeout=300 update -qq
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq --no-install-recommends chromium libvulkan1
fi
