import { compile, compileModule } from 'svelte/compiler'
import type { Plugin } from 'vite'

/** Compiles for one side. Svelte's own plug-in takes all that runs in Node for a server. */
export const compileFor = (generate: 'client' | 'server'): Plugin => ({
  name: 'compile-svelte',
  enforce: 'post',
  transform: {
    order: 'pre',
    handler: (code, filename) =>
      filename.endsWith('.svelte') ? compile(code, { filename, generate, dev: true }).js : null,
  },
})

/** Compiles rune modules for the browser, once their types are gone. */
export const runes: Plugin = {
  name: 'compile-runes',
  enforce: 'post',
  transform: (code, filename) =>
    /\.svelte(\.test)?\.ts$/.test(filename)
      ? compileModule(code, { filename, generate: 'client', dev: true }).js
      : null,
}
