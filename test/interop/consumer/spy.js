// Preloaded into a program, to note in `seen.txt` whether it uses workers and WebAssembly.
import fs from 'node:fs';

const note = (what) => fs.appendFileSync('seen.txt', `${what}\n`);

process.on('worker', (worker) => worker.once('message', () => note('worker')));
WebAssembly.Module = new Proxy(WebAssembly.Module, {
  construct: (Module, args) => (note('wasm'), new Module(...args)),
});
