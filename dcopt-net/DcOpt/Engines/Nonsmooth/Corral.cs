using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// Minimises ½‖Σ wᵢaᵢ‖² + Σ wᵢcᵢ over the simplex as the vectors aᵢ arrive, by the method of Wolfe (1976). It holds
/// only those with weight, and updates the factor of their Gram matrix, so a new one costs O(nk) and not O(k³).
/// </summary>
/// <param name="penalty">The function that is sampled.</param>
/// <param name="size">The number of variables.</param>
internal sealed class Corral(ExactPenalty penalty, int size) : GradientSamples(penalty)
{
    private readonly int capacity = Math.Min(size + 2, Math.Max(Sampling.MaxEntries / size, Sampling.LeastCapacity));
    private readonly List<Sample> held = [];
    private readonly Stack<Sample> spare = [];

    // The factor is that of AᵀA + lift·11ᵀ, which is definite while the vectors are affinely independent.
    private readonly Cholesky factor = new();
    private double[] slopes = [], step = [], ofOnes = [];
    private double lift;

    public override int Count => held.Count;

    /// <summary>Σ wᵢaᵢ.</summary>
    public double[] Mean { get; } = new double[size];

    public Sample this[int i] => held[i];

    public override ReadOnlySpan<double> Point(int i) => held[i].Point;

    public override double Weight(int i) => held[i].Weight;

    public void Clear()
    {
        while (Count > 0)
            Remove(Count - 1);
    }

    /// <summary>A sample to fill in, which <see cref="Add"/> then takes in.</summary>
    public Sample Next()
    {
        if (spare.Count == 0)
            spare.Push(new Sample(size));
        return spare.Peek();
    }

    /// <summary>Takes in the next sample. The lift is at most the one given, and at most the first square.</summary>
    public void Add(double mostLift)
    {
        Sample sample = spare.Pop();
        if (Count == capacity)
            RemoveLightest();
        double square = Vec.Dot(sample.Vector, sample.Vector);
        if (Count == 0)
            lift = square > 0 ? Math.Min(square, mostLift) : mostLift;
        sample.Weight = Count == 0 ? 1 : 0;
        held.Add(sample);
        int last = Count - 1;
        factor.Lower.Resize(Count);
        Span<double> row = factor.Lower.Row(last);
        for (int i = 0; i < last; i++)
        {
            double product = Vec.Dot(held[i].Vector, sample.Vector) + lift;
            row[i] = (product - Vec.Dot(factor.Lower.Row(i)[..i], row)) / factor.Lower[i, i];
        }

        // A dependent vector gets a tiny pivot, and so a long step that drops another.
        double pivot = square + lift - Vec.Dot(row[..last], row);
        row[last] = Math.Sqrt(Math.Max(pivot, Sampling.LeastPivot * (square + lift)));
    }

    /// <summary>Gives the weight of a sample to the others. Call <see cref="Average"/> after the last.</summary>
    public void Drop(int i)
    {
        Remove(i);
        double total = 0;
        foreach (Sample sample in held)
            total += sample.Weight;
        foreach (Sample sample in held)
            sample.Weight = total > 0 ? sample.Weight / total : 1.0 / Count;
    }

    public void Average()
    {
        Mean.AsSpan().Clear();
        foreach (Sample sample in held)
            Vec.AddScaled(sample.Weight, sample.Vector, Mean);
    }

    /// <summary>
    /// Finds the weights. The slopes come from the vectors, so each call also mends the last one's errors.
    /// </summary>
    public void Solve()
    {
        Vec.Grow(ref slopes, capacity);
        Vec.Grow(ref step, capacity);
        Vec.Grow(ref ofOnes, capacity);
        for (int i = 0; i < Count; i++)
            slopes[i] = Vec.Dot(held[i].Vector, Mean) + held[i].Offset;
        for (bool isBlocked = true; isBlocked && Count > 1;)
            isBlocked = TakeNewtonStep();
        Average();
    }

    /// <summary>True if a weight has reached zero on the way.</summary>
    private bool TakeNewtonStep()
    {
        Span<double> s = slopes.AsSpan(0, Count), p = step.AsSpan(0, Count), ones = ofOnes.AsSpan(0, Count);
        double level = 0;
        for (int i = 0; i < Count; i++)
            level += held[i].Weight * s[i];
        for (int i = 0; i < Count; i++)
            (p[i], ones[i]) = (level - s[i], 1);
        factor.Solve(p);
        factor.Solve(ones);
        Vec.AddScaled(-Vec.Sum(p) / Vec.Sum(ones), ones, p);
        if (!Vec.IsFinite(p))
            return false;
        double length = 1;
        int blocking = -1;
        for (int i = 0; i < Count; i++)
        {
            if (held[i].Weight + length * p[i] < 0)
                (length, blocking) = (held[i].Weight / -p[i], i);
        }

        for (int i = 0; i < Count; i++)
            held[i].Weight = Math.Max(held[i].Weight + length * p[i], 0);
        if (blocking < 0)
            return false;

        // A whole step would have levelled the slopes.
        Vec.Scale(1 - length, s);
        s[(blocking + 1)..].CopyTo(s[blocking..]);
        Drop(blocking);
        return true;
    }

    private void RemoveLightest()
    {
        int lightest = 0;
        for (int i = 1; i < Count; i++)
            lightest = held[i].Weight < held[lightest].Weight ? i : lightest;
        Drop(lightest);
        Average();
    }

    private void Remove(int i)
    {
        spare.Push(held[i]);
        held.RemoveAt(i);
        factor.Remove(i);
    }

    /// <summary>A gradient, and where it was taken.</summary>
    internal sealed class Sample(int size)
    {
        public double[] Point { get; } = new double[size];

        /// <summary>a, the gradient times the units.</summary>
        public double[] Vector { get; } = new double[size];

        /// <summary>How far its linearisation lies below the function at the centre.</summary>
        public double Error { get; set; }

        /// <summary>c.</summary>
        public double Offset { get; set; }

        public double Weight { get; set; }
    }
}
