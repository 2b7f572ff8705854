import { fileURLToPath } from 'node:url'
import { mergeConfig } from 'vitest/config'
import { shared } from '../../../vitest.shared.js'
import { runes } from '../../svelte/test/compile.js'

const installed = (path: string) => fileURLToPath(new URL(`../../../node_modules/${path}`, import.meta.url))

/** A test project with the browser builds of Svelte and of one version of Solid. */
export const project = (name: string, solid: string, files: string) =>
  mergeConfig(shared, {
    plugins: [runes],
    resolve: {
      alias: [
        { find: /^solid-js$/, replacement: installed(solid) },
        { find: /^svelte$/, replacement: installed('svelte/src/index-client.js') },
        { find: /^svelte\/reactivity$/, replacement: installed('svelte/src/reactivity/index-client.js') },
      ],
    },
    test: { name, include: [files], server: { deps: { inline: [/solid-js/, /node_modules\/svelte\//] } } },
  })
