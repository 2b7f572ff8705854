<script lang="ts">
  import Icon from '../ui/Icon.svelte'

  let { filter, editable }: { filter: 'all' | 'active' | 'completed' | 'search'; editable: boolean } =
    $props()

  const [title, hint] = $derived(
    {
      all: [
        'Nothing to do yet',
        editable ? 'Type above and press Enter.' : 'To-dos show here as they are added.',
      ],
      active: ['All done', 'Everything on this list is ticked off.'],
      completed: ['Nothing ticked off yet', 'Finished to-dos show here.'],
      search: ['Nothing found', 'No to-do here has those words.'],
    }[filter],
  )
</script>

<div>
  <span class="badge"
    ><Icon name={filter === 'active' ? 'check' : filter === 'search' ? 'search' : 'list'} size={28} /></span
  >
  <strong>{title}</strong>
  <span class="muted">{hint}</span>
</div>

<style>
  div {
    display: grid;
    justify-items: center;
    gap: 0.2rem;
    padding: 2.5rem 1rem;
    text-align: center;
  }
  strong {
    margin-top: 0.6rem;
  }
</style>
