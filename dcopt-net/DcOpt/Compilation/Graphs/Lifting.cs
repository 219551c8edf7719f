namespace DcOpt;

/// <summary>
/// Replaces kinks inside other functions by new variables t. Where the model rises with the kink, t ≥ kink(u) is
/// enough, and convex. Elsewhere t = kink(u) is a set with an exact projection, but it costs a row for each entry of u;
/// so such a kink stays in the graph, as its active piece, until a solve ends on it.
/// </summary>
internal sealed class Lifting
{
    private readonly GraphFacts facts;
    private readonly Monotonicity signs;
    private readonly IReadOnlySet<int> tied;
    private readonly List<AffineForm> values = [], rows = [];
    private readonly List<Block> blocks = [];
    private readonly List<SetRows> sets = [];
    private readonly int unknowns;
    private readonly bool guardsDomains;

    /// <param name="facts">The facts of the graph.</param>
    /// <param name="model">The model.</param>
    /// <param name="signs">Its trends.</param>
    /// <param name="tied">The slots of the kinks to be lifted on their graphs.</param>
    /// <param name="unknowns">The number of entries in the model's own variables.</param>
    public Lifting(GraphFacts facts, Decomposition model, Monotonicity signs, IReadOnlySet<int> tied, int unknowns)
    {
        this.unknowns = unknowns;
        this.facts = facts;
        this.signs = signs;
        this.tied = tied;
        guardsDomains = signs.Atoms.Where(facts.HasKinks).Any(atom => Profiles.HasDomain(atom.Op));
        var rewriter = new Rewriter(Graph);
        rewriter.Visit(signs.Atoms, (atom, arguments) => GraphFacts.IsKink(atom.Op) ? Lift(atom, arguments[0]) : null);
        Decomposition lifted = model.Mapped(rewriter.Substitute);
        var added = rows.Select(form => RowSet.Added(form).SplitOffBounds(facts)).ToList();
        IEnumerable<RowSet> joined = RowSet.Joined(added.Select(pair => pair.Others), set => facts.IsAffine(set.Rows));
        IEnumerable<SetRows> onBlocks = blocks.GroupBy(block => (block.Kink, block.IsExact)).Select(JoinBlocks);
        Result = lifted with
        {
            Bounds = [.. lifted.Bounds, .. added.Select(pair => pair.Bounds)],
            Rows = [.. lifted.Rows, .. joined],
            Sets = [.. lifted.Sets, .. sets, .. onBlocks],
        };
    }

    public Decomposition Result { get; }

    /// <summary>The new variables.</summary>
    public List<Atom> Inputs { get; } = [];

    /// <summary>The values that they stand for, as a form of the model's own variables.</summary>
    public AffineForm Values => AffineForm.Concatenate(values);

    private Graph Graph => facts.Graph;

    /// <summary>Whether a value of an atom is lifted unasked, in a model with so many unknowns.</summary>
    public static bool IsAlwaysLifted(Atom atom, Trend trend, int unknowns) => atom.Op switch
    {
        Op.Norm { Width: > 1 } when AreSeldomZero(atom.Size, unknowns) => false,
        Op.Norm or Op.Max => trend == Trend.Rises,
        Op.Apply { Term: var term } => trend.HasFlag(Trend.Rises) && (HasGraph(term) || term.Split() is not null),
        _ => false,
    };

    /// <summary>A norm is zero only if all its entries are, which few can be if they outnumber the unknowns.</summary>
    public static bool AreSeldomZero(int norms, int unknowns) => norms > unknowns;

    private static bool HasGraph(Term term) => term.Is(Traits.ConvexFunction | Traits.Prox);

    private static SetRows JoinBlocks(IGrouping<(Op Kink, bool IsExact), Block> alike)
    {
        Term set = alike.Key switch
        {
            (Op.Norm norm, false) => new NormCones(norm.Width),
            (Op.Norm norm, true) => new NormGraph(norm.Width),
            _ => new MaxGraph(((Op.Max)alike.Key.Kink).Width),
        };
        AffineForm t = AffineForm.Concatenate([.. alike.Select(block => block.T)]);
        return new(SetRows.OnBlocks(set, t, AffineForm.Concatenate([.. alike.Select(block => block.U)])));
    }

    private AffineForm? Lift(Atom atom, AffineForm argument)
    {
        bool IsLifted(int entry) =>
            tied.Contains(atom.First + entry) || IsAlwaysLifted(atom, signs.At(atom.First + entry), unknowns);
        if (atom.Op is Op.Apply apply)
        {
            Require.That(
                apply.Term.Is(Traits.Gradient),
                $"{apply.Term.Name} has no subgradient, so it can be added or limited, but not put inside a function.");
            return IsLifted(0) ? LiftTerm(apply, signs.At(atom.First), atom.Argument, argument) : null;
        }

        int[] lifted = Indices.Where(atom.Size, IsLifted);
        if (lifted.Length == 0)
            return null;
        if (atom.Op is Op.Sort sort)
            return LiftSorted(atom, sort, argument, lifted);

        // The values come in three runs, which are then put back in order.
        int[] kept = Indices.Where(atom.Size, entry => !IsLifted(entry));
        int[] exact = Array.FindAll(lifted, entry => signs.At(atom.First + entry) != Trend.Rises);
        int[] relaxed = Array.FindAll(lifted, entry => signs.At(atom.First + entry) == Trend.Rises);
        AffineForm all = AffineForm.Concatenate(
        [
            Graph.Apply(atom.Op, Blocks(atom, argument, kept)),
            LiftBlocks(atom, argument, exact, isExact: true),
            LiftBlocks(atom, argument, relaxed, isExact: false),
        ]);
        return all.Scatter([.. kept, .. exact, .. relaxed]);
    }

    private AffineForm Blocks(Atom atom, AffineForm argument, int[] entries)
    {
        int width = argument.Size / atom.Size;
        return Graph.Gather(argument, Indices.OfBlocks(entries, width));
    }

    private AffineForm LiftBlocks(Atom atom, AffineForm argument, int[] entries, bool isExact)
    {
        if (entries.Length == 0)
            return AffineForm.Constant(0, 0);
        AffineForm t = NewVariables(atom.Output.Gather(entries)), u = Blocks(atom, argument, entries);
        Limit(t, Array.ConvertAll(entries, entry => signs.Ranges[atom.First + entry]));
        if (isExact || atom.Op is Op.Norm { Width: > 1 })
        {
            blocks.Add(new(atom.Op, isExact, t, u));
            return t;
        }

        AffineForm repeated = t.Gather(Indices.Repeated(t.Size, u.Size / t.Size));
        rows.Add(u.Plus(repeated, -1));
        if (atom.Op is Op.Norm)
            rows.Add(u.Times(-1).Plus(repeated, -1));
        return t;
    }

    /// <summary>The value in place r from the top is the sum of the r largest, less that of the r − 1.</summary>
    private AffineForm LiftSorted(Atom atom, Op.Sort sort, AffineForm argument, int[] lifted)
    {
        Dictionary<(int Block, int Count), AffineForm> sums = [];
        AffineForm SumOfLargest(int block, int count)
        {
            AffineForm Block(AffineForm whole) => whole.Slice(block * sort.Width, sort.Width);
            if (count == 0)
                return AffineForm.Constant(0, 1);
            return sums.GetValueOrDefault((block, count))
                ?? (sums[(block, count)] =
                    LiftTerm(SortRules.Largest(sort, count), Trend.Either, Block(atom.Argument), Block(argument)));
        }

        AffineForm inGraph = Graph.Apply(sort, argument);
        AffineForm[] entries = Indices.Each(atom.Size, entry => inGraph.Slice(entry, 1));
        foreach (int entry in lifted)
        {
            int block = entry / sort.Count, place = sort.Count - entry % sort.Count;
            entries[entry] = SumOfLargest(block, place).Plus(SumOfLargest(block, place - 1), -1);
        }

        return AffineForm.Concatenate(entries);
    }

    private AffineForm LiftTerm(Op.Apply apply, Trend trend, AffineForm original, AffineForm argument)
    {
        if (!HasGraph(apply.Term) && apply.Term.Split() is var (convex, subtracted))
        {
            // What is subtracted from a penalty seldom has a kink, and none that is convex in a model that rises.
            AffineForm less = Graph.Apply(apply with { Term = subtracted }, argument);
            return LiftTerm(apply with { Term = convex }, trend, original, argument).Plus(less, -1);
        }

        if (!HasGraph(apply.Term))
            return Graph.Apply(apply, argument);
        AffineForm t = NewVariables(Graph.Apply(apply, original));
        Limit(t, [apply.Term.Is(Traits.Norm) ? Interval.NonNegative : Interval.Everything]);
        Term set = trend == Trend.Rises
            ? new TermEpigraph(apply.Term, apply.Shape)
            : new TermGraph(apply.Term, apply.Shape);
        sets.Add(new(SetRows.OnBlocks(set, t, argument)));
        return t;
    }

    private AffineForm NewVariables(AffineForm standsFor)
    {
        values.Add(standsFor);
        Inputs.Add(Graph.Input(new(standsFor.Size)));
        return Inputs[^1].Output;
    }

    /// <summary>
    /// The trends were found for the range of the kink, so t must not rise above that. It falls below only while the
    /// constraints are violated, which does harm where a function has a domain.
    /// </summary>
    private void Limit(AffineForm t, Interval[] ranges)
    {
        // A row with an infinite constant is no constraint.
        AffineForm above = t.Plus(AffineForm.Constant(Array.ConvertAll(ranges, range => range.Upper)), -1);
        AffineForm below = AffineForm.Constant(Array.ConvertAll(ranges, range => range.Lower)).Plus(t, -1);
        foreach (AffineForm side in guardsDomains ? [above, below] : (AffineForm[])[above])
            rows.Add(side.Gather(Indices.Where(t.Size, row => double.IsFinite(side.Offset(row)))));
    }

    /// <summary>t = kink(u) for each block of u, or if it is not exact t ≥ kink(u).</summary>
    private sealed record Block(Op Kink, bool IsExact, AffineForm T, AffineForm U);
}
