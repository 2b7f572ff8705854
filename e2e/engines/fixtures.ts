import { cpSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test as base } from '../todo-fixtures.js'
import { Programs, type Launch } from './driver.js'
import { launchFirefox } from './firefox.js'
import { Tab } from './tab.js'
import { launchWebKit } from './webkit.js'

const LAUNCHERS: Record<string, Launch> = { Firefox: launchFirefox, WebKit: launchWebKit }

/** In the page, before the app. WebDriver has no console, so faults are kept where every tab and reload can add to them. */
function noteFaults(): void {
  const note = (fault: string) =>
    localStorage.setItem('faults', `${localStorage.getItem('faults') ?? ''}${fault}\n`)
  addEventListener('error', ({ message }) => note(message))
  addEventListener('unhandledrejection', ({ reason }) => note(String(reason)))
  addEventListener('securitypolicyviolation', ({ violatedDirective, blockedURI }) => {
    // cbor-x, under automerge-repo, tries once whether it may compile code, and does without.
    if (blockedURI !== 'eval') note(`${violatedDirective} ${blockedURI}`)
  })
}

/** `person` starts the project's engine with a new profile. An uncaught error or a breach of the CSP fails the test. */
export const test = base.extend<{ person(): Promise<Tab> }>({
  async build({ build }, use) {
    const copy = mkdtempSync(join(tmpdir(), 'kith-app-'))
    cpSync(build, copy, { recursive: true })
    writeFileSync(join(copy, 'faults.js'), `(${noteFaults})()`)
    const page = join(copy, 'index.html')
    writeFileSync(page, readFileSync(page, 'utf8').replace('</head>', '<script src="/faults.js"></script>$&'))
    await use(copy)
    await rm(copy, { recursive: true })
  },

  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  async person({}, use, { project }) {
    const folder = mkdtempSync(join(tmpdir(), 'kith-profiles-'))
    const programs = new Programs()
    const tabs: Tab[] = []
    try {
      await use(async () => {
        const tab = await Tab.first(
          await LAUNCHERS[project.name](mkdtempSync(join(folder, 'one-')), programs),
        )
        tabs.push(tab)
        return tab
      })
      for (const tab of tabs) expect(await tab.run(() => localStorage.getItem('faults'))).toBeNull()
    } finally {
      await programs.stop()
      await rm(folder, { recursive: true, force: true, maxRetries: 5 })
    }
  },
})
