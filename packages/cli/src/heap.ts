import { setFlagsFromString } from 'node:v8'

/**
 * Keeps V8's young generation at the few MB that it has by now. Under any load it would grow to 32 MB, which is more than
 * a relay needs for 2,000 open spaces. Only a command may do this, as it holds for the whole process. An operator's own size is left alone.
 */
export function keepHeapSmall(): void {
  const given = [...process.execArgv, process.env.NODE_OPTIONS ?? '']
  if (!given.some((flags) => /semi[-_]space/.test(flags))) setFlagsFromString('--semi-space-growth-factor=1')
}
