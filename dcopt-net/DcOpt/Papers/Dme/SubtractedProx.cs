namespace DcOpt;

/// <summary>The prox y of g at z, and the subgradient (z − y)/μ, for the methods that smooth g.</summary>
internal sealed class SubtractedProx(Problem problem)
{
    private readonly Subproblem subproblem = Subproblem.OfSubtracted(problem);

    /// <summary>y, the prox last found.</summary>
    public double[] Point { get; } = new double[problem.Size];

    /// <summary>A subgradient of g at y.</summary>
    public double[] Slope { get; } = new double[problem.Size];

    /// <summary>Sets z to x itself, or to the point whose prox is x.</summary>
    public void Start(ReadOnlySpan<double> x, double mu, bool centreAtX, Span<double> z)
    {
        problem.Subtracted.Gradient(x, Slope);
        Vec.Step(x, centreAtX ? 0 : mu, Slope, z);
        x.CopyTo(Point);
    }

    public void Solve(ReadOnlySpan<double> z, double mu, double target)
    {
        subproblem.Solve(Point, [], 1 / mu, z, target);
        subproblem.X.CopyTo(Point);
        Vec.Subtract(z, Point, Slope);
        Vec.Scale(1 / mu, Slope);
    }

    /// <summary>z += share·(x − y); returns the largest entry of x − y.</summary>
    public double Advance(ReadOnlySpan<double> x, double share, Span<double> z)
    {
        for (int j = 0; j < x.Length; j++)
            z[j] += share * (x[j] - Point[j]);
        return Vec.MaxDistance(x, Point);
    }
}
