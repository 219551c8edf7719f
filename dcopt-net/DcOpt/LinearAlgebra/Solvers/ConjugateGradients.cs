using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>Conjugate gradients with a diagonal preconditioner (Hestenes and Stiefel 1952), from zero.</summary>
internal sealed class ConjugateGradients
{
    private double[] work = [];

    /// <summary>The steps that the last solve took.</summary>
    public int Iterations { get; private set; }

    /// <summary>
    /// Overwrites b with an approximation of A⁻¹b. On meeting a direction without positive curvature it keeps
    /// the point reached and returns false.
    /// </summary>
    public bool Solve(
        ISymmetricOperator matrix, ReadOnlySpan<double> diagonal, Span<double> b, double reduction, int maxIterations)
    {
        int n = b.Length;
        Vec.Grow(ref work, 3L * n);
        Span<double> residual = work.AsSpan(0, n);
        Span<double> direction = work.AsSpan(n, n);
        Span<double> product = work.AsSpan(2 * n, n);
        b.CopyTo(residual);
        b.Clear();
        direction.Clear();
        double previousSquaredNorm = 1, goal = 0;
        for (Iterations = 0; Iterations < maxIterations && !SolveScope.ShouldStop(); Iterations++)
        {
            // The residual is measured in the norm of the inverse of the preconditioner.
            TensorPrimitives.Divide(residual, diagonal[..n], product);
            double squaredNorm = Vec.Dot(residual, product);
            if (Iterations == 0)
                goal = reduction * reduction * squaredNorm;
            if (!(squaredNorm > goal))
                break;

            double beta = Iterations == 0 ? 0 : squaredNorm / previousSquaredNorm;
            Vec.Step(product, beta, direction, direction);
            matrix.Multiply(direction, product);
            double curvature = Vec.Dot(direction, product);
            if (!(curvature > 0))
                return false;

            double alpha = squaredNorm / curvature;
            Vec.AddScaled(alpha, direction, b);
            Vec.AddScaled(-alpha, product, residual);
            previousSquaredNorm = squaredNorm;
        }

        return true;
    }
}
