import { fileURLToPath } from 'node:url'
import { mergeConfig } from 'vitest/config'
import { shared } from '../../../../vitest.shared.js'

export default mergeConfig(shared, {
  root: fileURLToPath(new URL('.', import.meta.url)),
  test: { include: ['lives.long.ts'], testTimeout: 0, disableConsoleIntercept: true, reporters: ['verbose'] },
})
