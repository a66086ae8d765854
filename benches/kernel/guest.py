"""A QEMU guest with Debian's kernel and no network, driven through its serial console."""

import contextlib
import lzma
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
PACKAGES = ["qemu-system-x86", "busybox-static", "cpio", "gcc", "libc6-dev", "sqlite3", "python3-minimal"]
KERNEL = "linux-image-6.12-cloud-amd64"
# Without PCID a switch of process empties the TLB. The last two leave a cgroup's whole limit to single pages.
KERNEL_OPTIONS = "console=ttyS0 quiet loglevel=0 panic=-1 nopcid cgroup.memory=nokmem transparent_hugepage=never"


def output(*command: str | Path, folder: Path | None = None) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def install_packages() -> None:
    """Installs the tools that are missing, which needs root. The kernel is only ever unpacked."""
    if subprocess.run(["dpkg", "-s", *PACKAGES], capture_output=True, check=False).returncode != 0:
        output("apt-get", "update")
        output("apt-get", "install", "-y", "--no-install-recommends", *PACKAGES)


def unpack_kernel(work: Path, package: str) -> Path:
    """Returns the folder that holds the files of a kernel package, or of the one that it stands for."""
    folder = work / package
    if not folder.exists():
        if not output("apt-cache", "search", "--names-only", f"^{package}$"):
            output("apt-get", "update")
        depends = re.search(r"Depends: (linux-image-\S+)", output("apt-cache", "depends", package))
        name = depends[1] if depends else package
        output("apt-get", "download", name, folder=work)
        output("dpkg-deb", "--extract", next(work.glob(f"{name}_*.deb")), folder)
    return folder


def copy_program(program: Path, root: Path, name: str) -> None:
    """Copies a program to the path `name` under `root`, with its libraries."""
    libraries = re.findall(r"(/\S+) \(0x", output("ldd", program))
    for source, target in [(program, name), *((Path(library), library) for library in libraries)]:
        copy = root / target.lstrip("/")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, copy)


@dataclass(frozen=True)
class LimitedRun:
    """What a command did under a memory limit."""

    succeeded: bool
    pages_read: int
    pages_written: int
    output: str


class Guest:
    def __init__(self, qemu: "subprocess.Popen[str]") -> None:
        self._qemu = qemu
        self._read_reply()

    def _read_reply(self) -> str:
        assert self._qemu.stdout is not None
        lines: list[str] = []
        for line in self._qemu.stdout:
            if line.strip().endswith("READY"):
                return "".join(lines).strip()
            lines.append(line)
        raise RuntimeError("the guest stopped:\n" + "".join(lines))

    def run(self, line: str) -> str:
        """Runs one line in the guest's shell, and returns what it prints."""
        print(line, file=self._qemu.stdin, flush=True)
        return self._read_reply()

    def run_limited(self, limit: int | None, command: str) -> LimitedRun:
        """Runs a command in a cgroup of `limit` bytes."""
        printed, _, counts = self.run(f"limited {limit or 'max'} {command}").rpartition("\n")
        status, read, written = (int(float(count)) for count in counts.split())
        return LimitedRun(status == 0, read, written, printed)

    def use_mglru(self, wanted: bool) -> None:
        self.run(f"echo {'y' if wanted else 'n'} > /sys/kernel/mm/lru_gen/enabled")


@contextlib.contextmanager
def boot(kernel: Path, root: Path) -> Iterator[Guest]:
    """Boots with the files under `root`. Its `programs` folder goes on a disk, and `input` stays in memory."""
    (root / "bin").mkdir(exist_ok=True)
    shutil.copy("/bin/busybox", root / "bin")
    shutil.copy(HERE / "init.sh", root / "init")
    (root / "init").chmod(0o755)
    module = next(kernel.rglob("brd.ko*"))
    (root / "brd.ko").write_bytes(
        lzma.decompress(module.read_bytes()) if module.suffix == ".xz" else module.read_bytes()
    )
    output("gcc", "-O2", "-static", "-o", root / "bin/touch-pages", HERE / "touch.c")
    archive = root.with_suffix(".cpio")
    output("sh", "-c", 'find . | cpio --quiet --create --format=newc > "$0"', archive, folder=root)

    command = ["qemu-system-x86_64", "-accel", "tcg", "-m", "1536", "-smp", "1", "-no-reboot"]
    command += ["-nodefaults", "-nic", "none", "-display", "none", "-serial", "stdio"]
    command += ["-kernel", str(next(kernel.glob("boot/vmlinuz-*"))), "-initrd", str(archive), "-append", KERNEL_OPTIONS]
    # Emulated time follows the instructions, so that other work on the host does not disturb it.
    command += ["-icount", "shift=1,sleep=off"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, errors="replace") as qemu:
        try:
            yield Guest(qemu)
        finally:
            qemu.kill()
