namespace DcOpt;

/// <summary>
/// The entries of a start that the caller left out. They are zero for a regression, whose engines and searches begin
/// there. Most other models have a saddle at zero, so theirs are drawn from the seed, inside the bounds and domains.
/// </summary>
internal sealed class GraphStart(GraphCompiler compiler, SolverOptions options)
{
    // A draw keeps this share of its range from each end.
    private const double Margin = 0.1;

    // Bounds further apart than this are too wide to draw between.
    private const double WidestBounds = 1e6;

    // An entry that is drawn from data moves off it by up to this share of their spread.
    private const double Jitter = 1e-2;

    private const int MaxRounds = 8, RoundIterations = 200;

    private SplitMix random = new((ulong)options.Seed);

    private Graph Graph => compiler.Own.Graph;

    private List<Atom> Atoms => field ??= Graph.Reachable(compiler.Simplified.Forms);

    /// <summary>Whether the last start was drawn, so that another call would give another.</summary>
    public bool IsDrawn { get; private set; }

    public double[] Fill(Values? given, CompiledModel compiled)
    {
        int size = compiler.Own.Size;
        bool isZero = (given is null || !Vec.IsFinite(given.Span)) && ZeroStart.Suits(compiled);
        if (given is null && isZero)
            return new double[size];
        double[] x = given is null ? Vec.Filled(size, double.NaN) : [.. given.Expand(size)];
        Require.Length(x.Length, size, "x0", "the number of entries in the variables is");
        if (Vec.IsFinite(x))
            return x;
        Require.That(!Array.Exists(x, double.IsInfinity), "x0 must be finite, but holds infinity.");
        if (isZero || compiler.Bounds?.IsEmpty == true)
            return Array.ConvertAll(x, entry => double.IsNaN(entry) ? 0 : entry);
        IsDrawn = true;
        return Draw(x);
    }

    private double[] Draw(double[] x)
    {
        Limits room = compiler.Bounds?.Widened(x.Length) ?? Limits.Everything(x.Length);
        Atoms.ForEach(atom => KeepInDomain(atom, room));
        double[] drawn = new double[x.Length];
        for (int j = 0; j < x.Length; j++)
            drawn[j] = Through(room.Lower[j], room.Upper[j], Margin + (1 - 2 * Margin) * random.Next());
        double[] chosen = [.. drawn];
        DrawFromData(chosen);
        Atoms.ForEach(atom => MakeIdentity(atom, chosen));
        for (int j = 0; j < x.Length; j++)
        {
            if (!double.IsNaN(x[j]))
                room.Lower[j] = room.Upper[j] = x[j];
            else
                x[j] = Limits.Clip(room, j, chosen[j]) == chosen[j] ? chosen[j] : drawn[j];
        }

        return room.IsEmpty ? x : EnterDomains(x, room);
    }

    /// <summary>A point so far through the bounds, or through a range of about one as near to zero as they allow.</summary>
    private static double Through(double lower, double upper, double share)
    {
        if (upper - lower <= WidestBounds)
            return lower + share * (upper - lower);
        if (lower > -1)
            return lower + share * (1 + Math.Abs(lower));
        return upper < 1 ? upper - share * (1 + Math.Abs(upper)) : 2 * share - 1;
    }

    private void KeepInDomain(Atom atom, Limits room)
    {
        var (lower, upper) = atom.Op is Op.Power { Exponent: < 0 } ? Interval.NonNegative : Profiles.DomainOf(atom.Op);
        if (double.IsInfinity(lower) || !compiler.Facts.IsOnEntries(atom.Argument))
            return;
        bool isPole = Profiles.DomainOf(atom.Op) == Interval.Everything;
        for (int row = 0; row < atom.Size; row++)
        {
            int j = atom.Argument.Slot(row);
            Interval allowed = 1 / atom.Argument.Weight(row) * new Interval(lower - atom.Argument.Offset(row), upper - atom.Argument.Offset(row));

            // Either side of a pole will do, so the bounds have the last word.
            if (!isPole || (allowed.Lower < room.Upper[j] && allowed.Upper > room.Lower[j]))
                (room.Lower[j], room.Upper[j]) = allowed.Within(new(room.Lower[j], room.Upper[j]));
        }
    }

    /// <summary>
    /// An entry whose distances to many data are taken starts at one of them. The entries in a row of a variable take
    /// the same one, so a centre starts at a point.
    /// </summary>
    private void DrawFromData(double[] x)
    {
        bool IsDistance(Atom atom) =>
            atom.Op is Op.Norm or Op.Power { Exponent: 2 } && atom.Argument.Offsets is not null && compiler.Facts.IsOnEntries(atom.Argument);
        ILookup<int, double> data = Atoms.Where(IsDistance)
            .SelectMany(atom => Enumerable.Range(0, atom.Argument.Size), (atom, row) => (Rows: atom.Argument, Row: row))
            .ToLookup(use => use.Rows.Slot(use.Row), use => -use.Rows.Offset(use.Row) / use.Rows.Weight(use.Row));
        foreach (Atom input in compiler.Own.Inputs)
        {
            Shape shape = ((Op.Input)input.Op).Shape;
            int width = shape.Rank > 1 ? shape.Extents[^1] : 1;
            double share = 0;
            for (int j = input.First; j < input.End; j++)
            {
                share = (j - input.First) % width == 0 ? random.Next() : share;
                if (data[j].ToArray() is { Length: > 1 } own && own.Max() > own.Min())
                    x[j] = own[(int)(share * own.Length)] + Jitter * (own.Max() - own.Min()) * (random.Next() - 0.5);
            }
        }
    }

    /// <summary>A matrix that is inverted, or whose determinant is taken, starts as the identity.</summary>
    private void MakeIdentity(Atom atom, double[] x)
    {
        if (atom.Op is not (Op.LogDet or Op.Solve or Op.Apply { Term: ILogDeterminant }) || !compiler.Facts.IsStored(atom.Argument))
            return;
        AffineForm matrix = atom.Argument;
        int n = (int)Math.Round(Math.Sqrt(matrix.Size));
        ILookup<bool, int> slots = Enumerable.Range(0, matrix.Size)
            .SelectMany(row => Enumerable.Range(matrix.Start(row), matrix.Length(row)), (row, place) => (row, place))
            .ToLookup(use => use.row % (n + 1) == 0, use => matrix.Slot(use.place));
        foreach (int j in slots[true].Except(slots[false]))
            x[j] = 1;
        foreach (int j in slots[false].Except(slots[true]))
            x[j] = 0;
    }

    /// <summary>Pushes the arguments that lie outside their domains inside, ever less deep, by least squares.</summary>
    private double[] EnterDomains(double[] x, Limits room)
    {
        IEnumerable<AffineForm> Excesses(Atom atom) => Profiles.DomainOf(atom.Op) switch
        {
            { Lower: double.NegativeInfinity } => [],
            { Lower: var lower, Upper: double.PositiveInfinity } => [atom.Argument.Times(-1).Plus(lower)],
            var (lower, upper) => [atom.Argument.Times(-1).Plus(lower), atom.Argument.Plus(-upper)],
        };
        AffineForm excess = AffineForm.Concatenate([.. Atoms.SelectMany(Excesses)]);
        if (excess.Size == 0)
            return x;
        var tape = new Tape(compiler.Own, excess);
        double[] values = new double[excess.Size];
        for (int round = 0; round < MaxRounds; round++)
        {
            tape.Forward(x, values);
            if (!Array.Exists(values, value => value >= 0))
                break;

            // An argument that is not even finite waits for the one inside it.
            AffineForm known = excess.Gather(Indices.Where(values.Length, row => double.IsFinite(values[row])));
            AffineForm pairs = AffineForm.Interleave(known.Plus(Math.Pow(Margin, round + 1)), AffineForm.Constant(0, known.Size));
            AffineForm misfit = Graph.Apply(new Op.Power(2), Graph.Apply(new Op.Max(2), pairs)).SumBlocks(known.Size);
            var model = new Model(new GraphTerm(compiler.Own, misfit) + new Box(room.Lower, room.Upper), [], new(x.Length));
            var settings = new SolverOptions { MaxIterations = RoundIterations, Improve = false };
            x = Solver.Solve(model, new(x, [], []), settings, CancellationToken.None).Solution.X;
        }

        return x;
    }
}
