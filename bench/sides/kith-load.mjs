// The relay's throughput, from the scenario of `npm run load`, which checks every acknowledgement.
import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { root } from '../../scripts/run.mjs'

export async function throughput({ postgres }) {
  const args = [join(root, 'scripts', 'load.mjs'), 'throughput', ...(postgres ? ['--postgres'] : [])]
  const running = promisify(execFile)(process.execPath, args)
  process.on('exit', () => running.child.kill())
  const { stdout } = await running
  function rate(batch) {
    const found = new RegExp(`pushes of ${batch}: ([\\d,]+) entries/s`).exec(stdout)
    if (!found) throw new Error(`npm run load printed no rate for pushes of ${batch}:\n${stdout}`)
    return Number(found[1].replaceAll(',', ''))
  }
  return { batched: rate(50), single: rate(1) }
}
