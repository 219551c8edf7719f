namespace DcOpt;

/// <summary>
/// The scales of the couplings' rows, and through them the lengths of the entries that the objective does not depend
/// on: such an entry is as long as the move that changes its rows as much as the other entries do.
/// </summary>
internal sealed class RowScales(Problem problem)
{
    // Entries further than this many rows from the objective keep the longest length, which is the strictest.
    private const int MaxDepth = 6;

    // An entry is near zero, for its rows, below this share of its length, and of 1 unless x is far larger.
    private const double NearZero = 1e-2;

    private const int Samples = 2;

    private readonly double[] image = new double[problem.Size];
    private double[] pulled = [], weights = [];

    /// <summary>The length of each entry.</summary>
    public double[] Lengths { get; } = new double[problem.Size];

    /// <summary>How much each row changes when every entry of x changes by its own size.</summary>
    public Magnitudes ByX { get; } = new(problem.RowCount);

    /// <summary>How much it changes by the small sizes that stand in for entries near zero.</summary>
    public Magnitudes ByFloor { get; } = new(problem.RowCount);

    /// <summary>How much each row changes when every entry of x changes by its length.</summary>
    public Magnitudes ByLength { get; } = new(problem.RowCount);

    public double BySize(int row) => Math.Max(ByX[row], ByFloor[row]);

    /// <summary>Also fills in the gradient scales that only the rows can give.</summary>
    public void Measure(ReadOnlySpan<double> x, LocalScales scales)
    {
        int unknown = MeasureLengths(x, scales);
        MeasureBySize(x, Math.Sqrt(scales.VanishingShare) * scales.Floor);
        if (unknown > 0 && scales.ObjectiveScale > 0)
            GiveLongestLength(x, scales);
    }

    /// <summary>Returns how many entries are left without a length.</summary>
    public int MeasureLengths(ReadOnlySpan<double> x, LocalScales scales)
    {
        double objective = scales.ObjectiveScale;
        int unknown = 0;
        for (int j = 0; j < x.Length; j++)
        {
            Lengths[j] = scales.IsInObjective(j) && scales.Gradients[j] > 0 ? objective / scales.Gradients[j] : 0;
            unknown += Lengths[j] > 0 ? 0 : 1;
        }

        Spread(x, Lengths, ByLength);
        for (int depth = 0; depth < MaxDepth && unknown > 0 && objective > 0; depth++)
        {
            int reached = ReachFurther(x, scales);
            if (reached == 0)
                break;
            unknown -= reached;
            Spread(x, Lengths, ByLength);
        }

        return unknown;
    }

    /// <summary>
    /// result = about |J|·moves, by random signs. Rows that a term ties together all get the largest.
    /// </summary>
    public void Spread(ReadOnlySpan<double> x, ReadOnlySpan<double> moves, Magnitudes result)
    {
        result.Clear();
        if (!moves.ContainsAnyExcept(0.0))
            return;
        double[] probe = problem.Scratch, rows = problem.RowScratch;
        var random = new SplitMix(6);
        for (int sample = 0; sample < Samples + Probes.ExtraSamples(result.Length); sample++)
        {
            Probes.Displacement(moves, 0, ref random, probe);
            foreach (Coupling coupling in problem.Couplings)
                coupling.MultiplyByJacobian(x, probe, coupling.Rows(rows));
            result.RaiseTo(rows);
        }

        foreach (Coupling coupling in problem.Couplings)
        {
            for (int first = 0, tied = coupling.TiedRows; tied > 1 && first < coupling.Size; first += tied)
                result.Level(coupling.Offset + first, tied);
        }
    }

    /// <summary>About the most that <see cref="BySize"/> can be, whatever the lengths.</summary>
    public void SpreadWidely(ReadOnlySpan<double> x, Magnitudes result)
    {
        image.AsSpan().Fill(NearZero * LongestFloor(x));
        Vec.RaiseToMagnitudes(x, image);
        Spread(x, image, result);
    }

    /// <summary>
    /// For each entry, about Σᵢ |Jᵢⱼ| / scaleᵢ over the rows that have a scale. Lasts until the next call.
    /// </summary>
    public ReadOnlySpan<double> Gather(ReadOnlySpan<double> x, Magnitudes scales)
    {
        Vec.Grow(ref pulled, problem.Size);
        Vec.Grow(ref weights, problem.RowCount);
        double[] rows = problem.RowScratch;
        for (int row = 0; row < weights.Length; row++)
            weights[row] = scales[row] > 0 && double.IsFinite(1 / scales[row]) ? 1 / scales[row] : 0;
        pulled.AsSpan().Clear();
        var random = new SplitMix(18);
        for (int sample = 0; sample < Samples; sample++)
        {
            Probes.Displacement(weights, 0, ref random, rows);
            image.AsSpan().Clear();
            problem.AddAdjoints(x, rows, image);
            Vec.RaiseToMagnitudes(image, pulled);
        }

        return pulled;
    }

    private static double LongestFloor(ReadOnlySpan<double> x) => Math.Max(Tolerance.MostTightening * Vec.MaxAbs(x), 1);

    /// <summary>Gives a length to the entries that share a row with one that has. Returns how many.</summary>
    private int ReachFurther(ReadOnlySpan<double> x, LocalScales scales)
    {
        ReadOnlySpan<double> shares = Gather(x, ByLength);
        int reached = 0;
        for (int j = 0; j < x.Length; j++)
        {
            double gradient = Math.Max(scales.Gradients[j], scales.ObjectiveScale * shares[j]);
            if (Lengths[j] > 0 || !(gradient > 0))
                continue;
            scales.Gradients[j] = gradient;
            Lengths[j] = scales.ObjectiveScale / gradient;
            reached++;
        }

        return reached;
    }

    private void MeasureBySize(ReadOnlySpan<double> x, double floorWithoutLength)
    {
        Spread(x, x, ByX);
        double largest = LongestFloor(x);
        for (int j = 0; j < x.Length; j++)
        {
            double floor = Lengths[j] > 0 ? NearZero * Math.Min(Lengths[j], largest) : floorWithoutLength;
            image[j] = Math.Abs(x[j]) < floor ? floor : 0;
        }

        Spread(x, image, ByFloor);
    }

    private void GiveLongestLength(ReadOnlySpan<double> x, LocalScales scales)
    {
        double longest = Math.Max(Vec.MaxAbs(Lengths), Vec.MaxAbs(scales.Sizes));
        for (int j = 0; j < x.Length; j++)
        {
            if (Lengths[j] == 0)
                scales.Gradients[j] = Math.Max(scales.Gradients[j], scales.ObjectiveScale / longest);
        }
    }
}
