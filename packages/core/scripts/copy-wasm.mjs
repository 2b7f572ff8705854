// Bundlers find the WebAssembly only by a relative URL, so the package ships a copy, with the script that starts it.
// Automerge is pinned exactly, which keeps both in step with its JavaScript.
import { copyFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { build } from 'rolldown'

const shipped = (name) => fileURLToPath(new URL(`../dist/base/platform/${name}`, import.meta.url))
const glue = new URL('automerge_wasm.js', import.meta.resolve('@automerge/automerge/automerge.wasm.base64'))

copyFileSync(new URL(import.meta.resolve('@automerge/automerge/automerge.wasm')), shipped('automerge.wasm'))
await build({ input: fileURLToPath(glue), output: { file: shipped('automerge-glue.js'), minify: true } })
