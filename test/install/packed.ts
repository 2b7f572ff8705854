// The packages as npm packs them, and the apps that are installed from those tarballs.
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { manifestOf, PACKAGES } from '../../scripts/packages.mjs'
import { root } from '../../scripts/run.mjs'
import { test as base } from './pages.js'
import { Sandbox, versionsOf } from './project.js'

/** By an app's folder: which of Kith's packages it depends on, and what else. */
const APPS = {
  node: { kith: ['core', 'cli'], others: {} },
  solid: { kith: ['solid'], others: versionsOf('vite', 'vite-plugin-solid', 'solid-js') },
  'solid-2': {
    kith: ['solid'],
    others: {
      ...versionsOf('vite'),
      'solid-js': versionsOf('solid-js-2')['solid-js-2'],
      '@solidjs/web': '2.0.4',
      '@solidjs/vite-plugin': '3.0.1',
    },
  },
  'second-automerge': { kith: ['core'], others: { ...versionsOf('vite'), '@automerge/automerge': '3.4.1' } },
  sveltekit: {
    kith: ['svelte'],
    others: {
      ...versionsOf('vite', 'svelte', '@sveltejs/kit', '@sveltejs/vite-plugin-svelte'),
      '@sveltejs/adapter-node': '^5',
    },
  },
}

interface Packed {
  box: Sandbox
  /** The address of the page that has no bundler. The relay serves it. */
  plainPage: string
  /** The folder of an app, which is installed at the first call. */
  project(name: keyof typeof APPS): Promise<string>
}

/** Packs the built packages, and starts a relay from them. */
async function pack(): Promise<Packed> {
  const box = new Sandbox()
  const workspaces = PACKAGES.map((name) => `--workspace=packages/${name}`)
  await box.run(root, 'npm', 'pack', `--pack-destination=${box.folder}`, ...workspaces)
  const tarball = (name: string) => `file:${join(box.folder, `kith-${name}-${manifestOf(name).version}.tgz`)}`
  const tarballs = (names: string[]) =>
    Object.fromEntries(names.map((name) => [`@kith/${name}`, tarball(name)]))
  const installed: Record<string, Promise<string>> = {}
  const project: Packed['project'] = (name) =>
    (installed[name] ??= box.project(name, {
      dependencies: tarballs(APPS[name].kith),
      devDependencies: APPS[name].others,
      // Overrides stand in for a registry, so that an app depends on no more than a user's would.
      overrides: tarballs(PACKAGES),
    }))

  const node = await project('node')
  const site = join(box.folder, 'html')
  cpSync(join(root, 'test/install/html'), site, { recursive: true })
  cpSync(join(node, 'node_modules/@kith/core/dist/browser'), join(site, 'kith'), { recursive: true })
  return { box, project, plainPage: await box.relay(node, `--static=${site}`) }
}

/** Tests share the installed apps and the relay, but no other server. */
export const test = base.extend<{ stopsApps: void }, { packed: Packed }>({
  packed: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const packed = await pack()
      await use(packed)
      await packed.box.remove()
    },
    { scope: 'worker', timeout: 600_000 },
  ],
  stopsApps: [({ packed }, use) => use().then(() => packed.box.stopApps()), { auto: true }],
})
