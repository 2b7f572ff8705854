<script lang="ts">
  import { resolve } from '$app/paths'
  import { page } from '$app/state'
  import { getMe } from '../me.js'
  import Avatar from '../people/Avatar.svelte'
  import Icon from '../ui/Icon.svelte'
  import Brand from './Brand.svelte'
  import ListLink from './ListLink.svelte'
  import NewListDialog from './NewListDialog.svelte'

  const me = getMe()
  const name = $derived(me.shownName)
  let isAdding = $state(false)
</script>

<div class="sidebar">
  <div class="brand"><Brand /></div>
  <nav aria-label="Lists">
    <ListLink />
    {#each me.otherLists as url (url)}<ListLink {url} />{/each}
    <button class="nav-item muted" onclick={() => (isAdding = true)}><Icon name="plus" />New list</button>
  </nav>
  <a class="nav-item" href={resolve('/settings')} aria-current={page.route.id === '/settings' && 'page'}>
    <Avatar did={me.did} {name} />
    <span class="grow clip">{name}<small>Settings</small></span>
  </a>
</div>

{#if isAdding}<NewListDialog onclose={() => (isAdding = false)} />{/if}

<style>
  .sidebar {
    display: grid;
    grid-template: auto 1fr auto / minmax(0, 1fr);
    gap: 1rem;
    min-height: 100%;
    padding: 0.75rem;
  }
  .brand {
    padding: 0.6rem 0.55rem 0;
  }
</style>
