namespace DcOpt;

/// <summary>A linearisation of the convex part, relative to the present centre.</summary>
internal sealed class Cut(int size, int rows)
{
    public double[] Slope { get; } = new double[size];

    /// <summary>The share of the slope that comes from the smooth and opaque terms.</summary>
    public double[] OwnSlope { get; } = new double[size];

    /// <summary>The multipliers behind the rest of the slope.</summary>
    public double[] Multipliers { get; } = new double[rows];

    /// <summary>How far the cut lies below the function at the centre.</summary>
    public double Error { get; set; }

    /// <summary>A bound on the distance from the centre to where the cut was made.</summary>
    public double Distance { get; set; }

    /// <summary>Its multiplier in the last subproblem.</summary>
    public double Weight { get; set; }

    /// <summary>The subproblems in a row that gave it no weight.</summary>
    public int IdleSteps { get; set; }

    /// <summary>Clears all but the vectors, which whoever reuses the cut overwrites.</summary>
    public void Reset()
    {
        Error = 0;
        Distance = 0;
        Weight = 0;
        IdleSteps = 0;
    }

    /// <summary>Becomes the weighted mean of itself and another cut, and takes the weight of both.</summary>
    public void Absorb(Cut other)
    {
        // Each share has its own division: a tiny one may belong to a huge slope.
        double total = Weight + other.Weight, kept = Weight / total, taken = other.Weight / total;
        Blend(kept, Slope, taken, other.Slope);
        Blend(kept, OwnSlope, taken, other.OwnSlope);
        Blend(kept, Multipliers, taken, other.Multipliers);
        Error = kept * Error + taken * other.Error;
        Distance = kept * Distance + taken * other.Distance;
        Weight = total;
    }

    private static void Blend(double kept, double[] own, double taken, double[] other)
    {
        if (kept == 0)
            own.AsSpan().Clear();
        Vec.Scale(kept, own);
        Vec.AddScaled(taken, other, own);
    }
}
