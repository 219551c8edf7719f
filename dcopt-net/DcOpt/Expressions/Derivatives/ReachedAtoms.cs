namespace DcOpt;

/// <summary>The atoms that a form depends on, numbered from zero, with the level and the degree of each.</summary>
internal sealed class ReachedAtoms
{
    // The degree of whatever is not a polynomial of a lower one.
    private const int Beyond = 3;

    private readonly int[] firsts, ends, levels, degrees;
    private readonly bool[] isCurved;

    public ReachedAtoms(Graph graph, AffineForm output)
    {
        Atoms = graph.Reachable(output);
        firsts = [.. Atoms.Select(atom => atom.First)];
        ends = [.. Atoms.Select(atom => atom.End)];
        (levels, degrees, isCurved) = (new int[Atoms.Count], new int[Atoms.Count], new bool[Atoms.Count]);
        for (int k = 0; k < Atoms.Count; k++)
            Classify(k);
        Degree = Highest(output, 0).Degree;
    }

    public List<Atom> Atoms { get; }

    /// <summary>That of the form.</summary>
    public int Degree { get; }

    public int First(int atom) => firsts[atom];

    /// <summary>Whether an atom is more than linear in those of its arguments that depend on x.</summary>
    public bool IsCurved(int atom) => isCurved[atom];

    /// <summary>The atom that fills a slot. The hint and the atom after it are tried first.</summary>
    public int Find(int slot, int hint)
    {
        if (slot >= firsts[hint] && slot < ends[hint])
            return hint;
        if (hint + 1 < firsts.Length && slot == firsts[hint + 1])
            return hint + 1;
        int found = firsts.AsSpan().BinarySearch(slot);
        found = found < 0 ? ~found - 1 : found;
        return found >= 0 && slot < ends[found]
            ? found
            : throw new InvalidOperationException("The tape does not reach this atom.");
    }

    /// <summary>The inputs, and then the atoms that need only what came before, again and again.</summary>
    public IEnumerable<ArraySegment<int>> ByLevel()
    {
        int[] next = new int[levels.DefaultIfEmpty().Max() + 2], order = new int[levels.Length];
        foreach (int level in levels)
            next[level + 1]++;
        for (int level = 1; level < next.Length; level++)
            next[level] += next[level - 1];
        for (int k = 0; k < levels.Length; k++)
            order[next[levels[k]]++] = k;
        for (int level = 0, first = 0; level < next.Length - 1; first = next[level++])
            yield return new(order, first, next[level] - first);
    }

    private void Classify(int k)
    {
        Workers.CheckpointAt(k);
        Atom atom = Atoms[k];
        if (atom.Op is Op.Input)
        {
            degrees[k] = 1;
            return;
        }

        var (level, a) = Highest(atom.Argument, Math.Max(k - 1, 0));
        var (otherLevel, b) = atom.Arguments.Length > 1 ? Highest(atom.Arguments[1], Math.Max(k - 1, 0)) : default;
        levels[k] = 1 + Math.Max(level, otherLevel);
        degrees[k] = Math.Min(Beyond, atom.Op switch
        {
            Op.Hold or Op.Operator or Op.Power { Exponent: 1 } => a,
            Op.Product or Op.MatMul => a + b,
            Op.Power { Exponent: 2 } or Op.Apply { Term.IsQuadratic: true } => 2 * a,
            Op.Solve when a == 0 => b,
            _ => Beyond * (a + b),
        });
        isCurved[k] = atom.Op switch
        {
            Op.Hold or Op.Operator or Op.Power { Exponent: 1 } => false,
            Op.Max or Op.Norm { Width: 1 } or Op.Sort { What: Ordered.Entries } => false,
            Op.Product or Op.MatMul => a > 0 && b > 0,
            Op.Solve => a > 0,
            _ => a + b > 0,
        };
    }

    private (int Level, int Degree) Highest(AffineForm form, int hint)
    {
        int level = 0, degree = 0;
        for (int place = 0, count = form.Count; place < count;)
        {
            hint = Find(form.Slot(place), hint);
            (level, degree) = (Math.Max(level, levels[hint]), Math.Max(degree, degrees[hint]));
            place = form.Slots is null ? ends[hint] - form.FirstSlot : place + 1;
        }

        return (level, degree);
    }
}
