// Bundlers find the WebAssembly only by a relative URL, so the package ships a copy. Automerge is pinned
// exactly, which keeps the copy in step with its JavaScript.
import { copyFileSync } from 'node:fs'

copyFileSync(
  new URL(import.meta.resolve('@automerge/automerge/automerge.wasm')),
  new URL('../dist/platform/automerge.wasm', import.meta.url),
)
