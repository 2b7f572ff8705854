import { fileURLToPath } from 'node:url'
import { mergeConfig } from 'vitest/config'
import { shared } from '../../../vitest.shared.js'

/** A test project in which `solid-js` is one build of one version. */
export const project = (name: string, build: string, file: 'binding' | 'server') =>
  mergeConfig(shared, {
    resolve: {
      alias: [
        {
          find: /^solid-js$/,
          replacement: fileURLToPath(new URL(`../../../node_modules/${build}`, import.meta.url)),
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
