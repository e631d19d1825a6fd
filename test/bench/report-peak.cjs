// Preloaded into a command, to print its peak resident KiB. It is the kernel's own figure, since
// that of `getrusage` starts at the parent's. As an ES module, this would add 10 MB to it.
const { readFileSync } = process.getBuiltinModule('node:fs');

process.on('exit', () => {
  console.error(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
});
