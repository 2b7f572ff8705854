import { fileURLToPath } from 'node:url'
import { mergeConfig } from 'vitest/config'
import { shared } from '../../../vitest.shared.js'

const installed = (path: string) => fileURLToPath(new URL(`../../../node_modules/${path}`, import.meta.url))

/** A test project in which `solid-js` is one build of one version. */
export const project = (name: string, build: string, file: 'binding' | 'server') =>
  mergeConfig(shared, {
    resolve: {
      alias: [
        // Solid 2 has its stores in the main entry.
        {
          find: /^solid-js\/store$/,
          replacement: installed(build.startsWith('solid-js-2') ? build : 'solid-js/store/dist/dev.js'),
        },
        {
          find: /^solid-js$/,
          replacement: installed(build),
        },
      ],
    },
    test: {
      name,
      include: [`test/${file}.test.ts`],
      server: { deps: { inline: [/solid-js/] } },
      setupFiles: file === 'binding' ? ['../../test/bindings/dom.ts'] : [],
    },
  })
