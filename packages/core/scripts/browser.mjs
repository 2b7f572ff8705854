// Builds the worker as one script, and dist/browser: core as one module with that and its WebAssembly beside it, for pages
// that have no bundler.
import { copyFileSync, rmSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { build } from 'rolldown'

const dist = (path) => fileURLToPath(new URL(`../dist/${path}`, import.meta.url))

/** The fallback is for bundlers that lose the .wasm file. Here it would only double the folder's size. */
const withoutBase64 = {
  name: 'without-base64',
  load: (id) =>
    /automerge_wasm_bg_base64/.test(id)
      ? "throw new Error('automerge.wasm must be served beside kith.js'); export const automergeWasmBase64 = ''"
      : null,
}

rmSync(dist('browser'), { recursive: true, force: true })
const options = {
  platform: 'browser',
  plugins: [withoutBase64],
  transform: { define: { 'process.env.NODE_ENV': '"production"' } },
}
await build({
  ...options,
  input: dist('client/worker/main.js'),
  // A plain script has no URL of its own to go by, and the worker is told the only one that it needs.
  transform: { define: { ...options.transform.define, 'import.meta.url': 'location.href' } },
  output: { file: dist('base/platform/worker.js'), format: 'iife', minify: true, codeSplitting: false },
})
await build({
  ...options,
  input: { kith: dist('index.js') },
  output: { dir: dist('browser'), minify: true, codeSplitting: false },
})
for (const name of ['automerge.wasm', 'worker.js'])
  copyFileSync(dist(`base/platform/${name}`), dist(`browser/${name}`))
