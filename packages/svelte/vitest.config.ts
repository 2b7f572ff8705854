import { fileURLToPath } from 'node:url'
import { mergeConfig } from 'vitest/config'
import { shared } from '../../vitest.shared.js'
import { compileFor, runes } from './test/compile.js'

const source = fileURLToPath(new URL('src/', import.meta.resolve('svelte/package.json')))

// Svelte's browser build, beside Kith's Node one.
export default mergeConfig(shared, {
  plugins: [compileFor('client'), runes],
  resolve: {
    alias: [
      { find: 'svelte/internal/init-operations', replacement: `${source}internal/init-operations.js` },
      { find: /^svelte$/, replacement: `${source}index-client.js` },
      { find: /^svelte\/(reactivity|store)$/, replacement: `${source}$1/index-client.js` },
    ],
  },
  test: {
    server: { deps: { inline: [/node_modules\/svelte\//] } },
    name: 'svelte',
    include: ['test/*.svelte.test.ts'],
    setupFiles: ['../../test/bindings/dom.ts'],
  },
})
