<script lang="ts">
  import { getMe } from '../me.js'
  import HereNow from '../people/HereNow.svelte'
  import { titleOf } from '../queries.js'
  import ShareDialog from '../share/ShareDialog.svelte'
  import Icon from '../ui/Icon.svelte'
  import IconButton from '../ui/IconButton.svelte'
  import { getEdits } from './edits.js'
  import OptionsDialog from './OptionsDialog.svelte'
  import SyncStatus from './SyncStatus.svelte'
  import UndoButtons from './UndoButtons.svelte'

  interface Props {
    isFirst: boolean
    editable: boolean
    search: string | null
  }
  let { isFirst, editable, search = $bindable() }: Props = $props()

  const { list } = getEdits()
  const title = titleOf(list, getMe())
  const canInvite = $derived(isFirst || list.role === 'admin')
  let open: 'share' | 'options' | null = $state(null)
  const onclose = () => (open = null)
</script>

<svelte:head><title>{title.text} · Kith To-do</title></svelte:head>

<div class="list-header">
  <h1><bdi>{title.text}</bdi></h1>
  <div class="tools">
    {#if editable}<UndoButtons />{/if}
    <IconButton
      icon="search"
      label="Search"
      aria-expanded={search !== null}
      onclick={() => (search = search === null ? '' : null)}
    />
    <IconButton icon="more" label="List options" onclick={() => (open = 'options')} />
    <button class={['button', canInvite && 'primary']} onclick={() => (open = 'share')}>
      <Icon name="people" size={18} />{canInvite ? 'Share' : 'People'}
    </button>
  </div>
  <div class="facts row"><SyncStatus status={list.status} /><HereNow /></div>
</div>

{#if open === 'share'}
  <ShareDialog {list} {canInvite} {onclose} />
{:else if open === 'options'}
  <OptionsDialog title={title.text} {isFirst} {onclose} />
{/if}

<style>
  .list-header {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0.35rem 0.5rem;
    padding-left: 0.25rem;
  }
  h1 {
    flex: 1 1 auto;
  }
  .tools {
    display: flex;
    align-items: center;
  }
  .button {
    margin-left: 0.3rem;
  }
  .facts {
    width: 100%;
    min-height: 1.5rem;
    font-size: 0.85rem;
  }
  @media (max-width: 30rem) {
    h1 {
      width: 100%;
    }
    .tools {
      order: 1;
      width: 100%;
      margin-left: -0.4rem;
    }
    .button {
      margin: 0 -0.4rem 0 auto;
    }
  }
</style>
