using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// BFGS applied as it is to a function with kinks (Lewis and Overton 2013). The matrix shrinks across the kinks that
/// meet at a minimum, and learns the curvature along them, so the value falls at a linear rate.
/// </summary>
internal sealed class BfgsDescent(ExactPenalty penalty, SampleScales scales, int size)
{
    private readonly WeakWolfeSearch search = new(penalty, scales, size);
    private readonly double[] step = new double[size], change = new double[size], diagonal = new double[size];
    private InverseHessian inverse = null!;
    private double length;
    private int steps;

    public PenaltyPoint Point { get; } = new(penalty, size);

    /// <summary>Whether the next restart takes the whole matrix, or as many pairs as there is room for.</summary>
    public bool HasLongMemory { get; set; }

    /// <summary>Whether a long memory that is not the whole matrix has been filled twice over.</summary>
    public bool HasUsedUpPairs => HasLongMemory && size > Descent.MaxSizeDense && steps >= 2 * Pairs;

    /// <summary>A step beyond this size of x ends the search.</summary>
    public double Farthest { get; set; }

    /// <inheritdoc cref="WeakWolfeSearch.HasSeenRidge"/>
    public bool HasSeenRidge => search.HasSeenRidge;

    private InverseHessian ShortMemory => field ??= new LimitedInverse(size, null);

    private InverseHessian LongMemory =>
        field ??= size <= Descent.MaxSizeDense ? new DenseInverse(size) : new LimitedInverse(size, Pairs);

    private int Pairs => Math.Clamp(Descent.MaxEntriesOfPairs / size, Descent.LeastPairs, Descent.MostPairs);

    /// <summary>Forgets the matrix. The new one takes the entries of x to have these units.</summary>
    public void Restart(ReadOnlySpan<double> units, bool isFirstRound)
    {
        inverse = HasLongMemory ? LongMemory : ShortMemory;
        double boldness = inverse is DenseInverse
            ? isFirstRound ? Descent.FirstBoldness : Descent.LaterBoldness
            : HasLongMemory ? Descent.BoldnessOfPairs : 1;
        Vec.Multiply(units, units, diagonal);
        Vec.Multiply(diagonal, Point.Gradient, step);
        double scale = Descent.FirstMove * Vec.MaxAbs(scales.Lengths) / Vec.MaxAbs(step);
        Vec.Scale(boldness * (double.IsFinite(scale) ? scale : 1), diagonal);
        inverse.Reset(diagonal);
        inverse.Aim(Point.Gradient);
        length = 1 / (boldness * Descent.LengthGrowth);
        steps = 0;
        search.HasSeenRidge = false;
    }

    /// <summary>Goes on with the same matrix after the function has changed.</summary>
    public void Refresh()
    {
        Point.Evaluate();
        inverse.Aim(Point.Gradient);
    }

    /// <summary>False if the search has failed, though the point may have moved.</summary>
    public bool TryStep()
    {
        // The whole step is often far too long at a kink, so the search starts near the last length.
        double first = Math.Min(1, Descent.LengthGrowth * length);
        bool isFound = search.TrySearch(Point, inverse.Direction, first, Farthest);
        if (search.Length == 0)
            return false;
        steps++;
        length = search.Length;
        Vec.Scale(length, inverse.Direction, step);
        Vec.Subtract(search.Found.Gradient, Point.Gradient, change);
        Point.CopyFrom(search.Found);
        if (!isFound)
            return false;
        inverse.Update(step, change, Point.Gradient);
        return true;
    }
}
