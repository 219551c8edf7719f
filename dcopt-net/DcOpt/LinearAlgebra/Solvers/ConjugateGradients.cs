namespace DcOpt;

/// <summary>A symmetric matrix known by its products.</summary>
internal interface ISymmetricOperator
{
    void Multiply(ReadOnlySpan<double> v, Span<double> result);
}

/// <summary>Conjugate gradients with a diagonal preconditioner (Hestenes and Stiefel 1952), from zero.</summary>
internal sealed class ConjugateGradients
{
    private double[] work = [];

    /// <summary>
    /// Overwrites b with an approximation of A⁻¹b. On meeting a direction without positive curvature it keeps
    /// the point reached and returns false.
    /// </summary>
    public bool Solve(ISymmetricOperator matrix, ReadOnlySpan<double> diagonal, Span<double> b, double reduction, int maxIterations)
    {
        int n = b.Length;
        Vec.Grow(ref work, 3L * n);
        Span<double> residual = work.AsSpan(0, n), direction = work.AsSpan(n, n), product = work.AsSpan(2 * n, n);
        b.CopyTo(residual);
        b.Clear();
        direction.Clear();
        double previous = 1, goal = 0;
        for (int iteration = 0; iteration < maxIterations && !SolveScope.ShouldStop(); iteration++)
        {
            System.Numerics.Tensors.TensorPrimitives.Divide(residual, diagonal[..n], product);
            double energy = Vec.Dot(residual, product);
            if (iteration == 0)
                goal = reduction * reduction * energy;
            if (!(energy > goal))
                break;
            Vec.Step(product, iteration == 0 ? 0 : energy / previous, direction, direction);
            matrix.Multiply(direction, product);
            double curvature = Vec.Dot(direction, product);
            if (!(curvature > 0))
                return false;
            Vec.AddScaled(energy / curvature, direction, b);
            Vec.AddScaled(-energy / curvature, product, residual);
            previous = energy;
        }

        return true;
    }
}
