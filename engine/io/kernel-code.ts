// Reads the compiled WebAssembly. The build for bundlers replaces this module: see bundle.embed.js.
import { attempt } from '../../devices/error.js';
import { HostFile } from '../../devices/host/host-file.js';
import { nodeHost } from '../../devices/host/node-host.js';
import { localRequire } from '../../devices/host/require.js';

export function kernelCode(name: string): Uint8Array {
  const path = attempt(`find the ${name} kernels, which \`npm run build\` makes`, () =>
    localRequire().resolve(`#wasm/${name}`),
  );
  const code = Buffer.alloc(nodeHost.status(path)?.sizeBytes ?? 0);
  HostFile.using(nodeHost, path, 'read', (file) => file.read(code, code.length, 0));
  return code;
}
