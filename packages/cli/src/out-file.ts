import { randomUUID } from 'node:crypto'
import { access, constants, realpath, rename, rm, stat, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { UsageError } from './flags.js'

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? 'unknown'

/**
 * Checks that a backup can go to `path`, and gives the function that writes it: whole or not at all, and for
 * the user alone, since whoever has a backup can read it.
 */
export async function outFile(path: string): Promise<(bytes: Uint8Array) => Promise<void>> {
  const target = await realpath(path).catch(() => path)
  if ((await stat(target).catch(() => null))?.isFile() === false)
    throw new UsageError('--out must name a file, not a folder or a device.')
  await access(dirname(target), constants.W_OK).catch((error: unknown) => {
    throw new UsageError(`The folder of --out is missing or cannot be written to (${codeOf(error)}).`)
  })
  return async (bytes) => {
    const draft = join(dirname(target), `.kith-${randomUUID()}`)
    try {
      await writeFile(draft, bytes, { mode: 0o600, flag: 'wx', flush: true })
      await rename(draft, target)
    } catch (error) {
      await rm(draft, { force: true })
      throw new Error(`Could not write the file of --out (${codeOf(error)}).`, { cause: error })
    }
  }
}
