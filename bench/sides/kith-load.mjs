// Scenarios of `npm run load`, which checks every acknowledgement.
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

/** The relay's resident MB after each tenth of the spaces that pass through it. */
export async function passing() {
  const args = [join(root, 'scripts', 'load.mjs'), 'spaces']
  const running = promisify(execFile)(process.execPath, args)
  process.on('exit', () => running.child.kill())
  const sizes = /passed through.*: ([\d ]+)/
    .exec((await running).stdout)[1]
    .split(' ')
    .map(Number)
  return { early: sizes[1], late: sizes.at(-1) }
}
