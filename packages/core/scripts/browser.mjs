// Builds dist/browser: core as one module with its WebAssembly beside it, for pages that have no bundler.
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
await build({
  input: { kith: dist('index.js') },
  platform: 'browser',
  plugins: [withoutBase64],
  transform: { define: { 'process.env.NODE_ENV': '"production"' } },
  output: { dir: dist('browser'), minify: true, codeSplitting: false },
})
copyFileSync(dist('base/platform/automerge.wasm'), dist('browser/automerge.wasm'))
