namespace DcOpt;

/// <summary>
/// The entries of a start that the caller left out. They are zero for a regression, whose engines and searches begin
/// there. Most other models have a saddle at zero, so theirs are drawn from the seed, inside the bounds and domains.
/// </summary>
internal sealed class GraphStart(GraphCompiler compiler, long seed)
{
    // A draw keeps this share of its range from each end.
    private const double Margin = 0.1;

    // Bounds further apart than this are too wide to draw between.
    private const double WidestBounds = 1e6;

    // An entry that is drawn from data moves off it by up to this share of their spread.
    private const double Jitter = 1e-2;

    private SplitMix random = new((ulong)seed);

    /// <summary>Whether the last start was drawn, so that another call would give another.</summary>
    public bool IsDrawn { get; private set; }

    private List<Atom> Atoms => field ??= compiler.Own.Graph.Reachable(compiler.Simplified.Forms);

    /// <param name="given">The caller's start, with NaN in the entries that are left out; null if all are.</param>
    /// <param name="compiled">The model.</param>
    public double[] Fill(Values? given, CompiledModel compiled)
    {
        int size = compiler.Own.Size;
        if (given is null)
            return StartsAtZero(compiled) ? new double[size] : Draw(Vec.Filled(size, double.NaN));
        double[] x = [.. given.Expand(size)];
        Require.Length(x.Length, size, "x0", "the number of entries in the variables is");
        if (Vec.IsFinite(x))
            return x;
        Require.That(!Array.Exists(x, double.IsInfinity), "x0 must be finite, but holds infinity.");
        return StartsAtZero(compiled) ? Array.ConvertAll(x, entry => double.IsNaN(entry) ? 0 : entry) : Draw(x);
    }

    /// <summary>A point so far through the bounds, or through a short range as near zero as they allow.</summary>
    private static double Through(double lower, double upper, double share)
    {
        if (upper - lower <= WidestBounds)
            return lower + share * (upper - lower);
        if (lower > -1)
            return lower + share * (1 + Math.Abs(lower));
        return upper < 1 ? upper - share * (1 + Math.Abs(upper)) : 2 * share - 1;
    }

    private bool StartsAtZero(CompiledModel compiled) => compiler.Bounds?.IsEmpty == true || ZeroStart.Suits(compiled);

    private double[] Draw(double[] x)
    {
        IsDrawn = true;
        var domains = new Domains(compiler, Atoms);
        Limits room = domains.Room();
        double[] wanted = Vec.Filled(x.Length, double.NaN);
        DrawFromData(wanted);
        Atoms.ForEach(atom => MakeIdentity(atom, wanted));
        for (int j = 0; j < x.Length; j++)
        {
            double share = Margin + (1 - 2 * Margin) * random.Next();
            if (!double.IsNaN(x[j]))
                room.Lower[j] = room.Upper[j] = x[j];
            else if (room.Lower[j] <= wanted[j] && wanted[j] <= room.Upper[j])
                x[j] = wanted[j];
            else
                x[j] = Through(room.Lower[j], room.Upper[j], share);
        }

        return domains.Enter(x, room);
    }

    /// <summary>
    /// An entry whose distances to many data are taken starts at one of them. The entries in a row of a variable take
    /// the same one, so a centre starts at a point.
    /// </summary>
    private void DrawFromData(double[] x)
    {
        var data = new List<double>?[x.Length];
        foreach (AffineForm gaps in Atoms.Where(IsDistanceToData).Select(atom => atom.Argument))
        {
            for (int row = 0; row < gaps.Size; row++)
                (data[gaps.Slot(row)] ??= []).Add(-gaps.Offset(row) / gaps.Weight(row));
        }

        foreach (Atom input in compiler.Own.Inputs)
        {
            int width = input.InputShape.Rank > 1 ? input.InputShape.Extents[^1] : 1;
            double share = 0;
            for (int j = input.First; j < input.End; j++)
            {
                if ((j - input.First) % width == 0)
                    share = random.Next();
                if (data[j] is { } own && own.Max() - own.Min() is > 0 and double spread)
                    x[j] = own[(int)(share * own.Count)] + Jitter * spread * (random.Next() - 0.5);
            }
        }
    }

    private bool IsDistanceToData(Atom atom) =>
        atom is { Op: Op.Norm or Op.Power { Exponent: 2 }, Argument.Offsets: not null }
        && compiler.Facts.IsOnEntries(atom.Argument);

    /// <summary>A matrix that is inverted, or whose determinant is taken, starts as the identity.</summary>
    private void MakeIdentity(Atom atom, double[] x)
    {
        bool isInverted = atom.Op is Op.LogDet or Op.Solve or Op.Apply { Term: ILogDeterminant };
        if (!isInverted || !compiler.Facts.IsStored(atom.Argument))
            return;
        AffineForm matrix = atom.Argument;
        int order = (int)Math.Round(Math.Sqrt(matrix.Size));
        HashSet<int> onDiagonal = [], offDiagonal = [];
        for (int row = 0; row < matrix.Size; row++)
        {
            for (int place = matrix.Start(row); place < matrix.Start(row + 1); place++)
                (row % (order + 1) == 0 ? onDiagonal : offDiagonal).Add(matrix.Slot(place));
        }

        foreach (int j in onDiagonal.Except(offDiagonal))
            x[j] = 1;
        foreach (int j in offDiagonal.Except(onDiagonal))
            x[j] = 0;
    }
}
