<script lang="ts">
  import type { Identity } from '@kith/svelte'
  import type { Snippet } from 'svelte'
  import { arrival } from '../devices/switching.svelte.js'
  import { Me, setMe } from '../me.js'
  import { follow } from '../navigation.js'
  import { closeOnBack } from '../ui/back.js'
  import IconButton from '../ui/IconButton.svelte'
  import Lazy from '../ui/Lazy.svelte'
  import Brand from './Brand.svelte'
  import Sidebar from './Sidebar.svelte'

  let { identity, children }: { identity: Identity; children: Snippet } = $props()

  // svelte-ignore state_referenced_locally
  const me = setMe(new Me(identity))
  // If this fails, the name still shows, and the next visit tries again.
  $effect(() => void me.moveOldName().catch(() => {}))

  let drawer: HTMLElement
  let isOpen = $state(false)
  $effect(() => (isOpen ? closeOnBack(() => drawer.togglePopover(false)) : undefined))

  function onclickcapture(click: MouseEvent) {
    const link = (click.target as Element).closest('a')
    if (!isOpen || !link || click.ctrlKey || click.metaKey || click.shiftKey) return
    click.preventDefault()
    follow(link)
  }
</script>

<div class="shell">
  <header>
    <IconButton icon="menu" label="Lists and settings" popovertarget="drawer" />
    <Brand />
  </header>
  <!-- A column on a wide screen, and a drawer on a narrow one. -->
  <aside
    id="drawer"
    popover
    bind:this={drawer}
    onbeforetoggle={({ newState }) => (isOpen = newState === 'open')}
    {onclickcapture}
  >
    <Sidebar />
  </aside>
  <main>
    {#if arrival.current?.did === me.did}
      <div class="arrival stack">
        <Lazy load={() => import('../devices/Arrival.svelte')}>
          {#snippet children(Arrival)}<Arrival />{/snippet}
        </Lazy>
      </div>
    {/if}
    {@render children()}
  </main>
</div>

<style>
  header {
    display: flex;
    align-items: center;
    gap: 0.25rem;
    padding: 0.5rem;
  }
  aside {
    inset: 0 auto 0 0;
    width: 16.5rem;
    height: 100dvh;
    margin: 0;
    padding: 0;
    border: 0;
    border-right: 1px solid var(--line);
    background: var(--side);
    color: inherit;
  }
  aside::backdrop {
    background: #0007;
  }
  main {
    max-width: 44rem;
    margin: 0 auto;
    padding: 0.5rem 0.75rem 3rem;
  }
  .arrival:has(:global(*)) {
    margin-bottom: 1rem;
  }
  @media (min-width: 52rem) {
    .shell {
      padding-left: 16.5rem;
    }
    header {
      display: none;
    }
    aside {
      display: block;
    }
    main {
      padding: 3rem 1.5rem;
    }
  }
</style>
