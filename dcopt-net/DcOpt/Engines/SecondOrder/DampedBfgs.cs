using static DcOpt.ProximalNewtonSettings;

namespace DcOpt;

/// <summary>A dense BFGS estimate of a Hessian, kept positive definite by the damping of Powell (1978).</summary>
internal sealed class DampedBfgs(int size)
{
    /// <summary>The whole matrix; of size zero until <see cref="Restart"/>.</summary>
    public SquareMatrix Matrix { get; } = new();

    public bool HasLearnt { get; private set; }

    public void Forget()
    {
        Matrix.Resize(0);
        HasLearnt = false;
    }

    /// <summary>Makes the matrix this multiple of the identity.</summary>
    public void Restart(double curvature)
    {
        Matrix.Resize(size);
        for (int j = 0; j < size; j++)
        {
            Matrix.Row(j).Clear();
            Matrix[j, j] = curvature;
        }
    }

    /// <param name="step">The step s.</param>
    /// <param name="change">The change y of the gradient, which is overwritten.</param>
    /// <param name="image">A work vector, for Bs.</param>
    public void Update(ReadOnlySpan<double> step, Span<double> change, Span<double> image)
    {
        double observed = Vec.Dot(step, change);
        if (!HasLearnt && observed > 0)
            Restart(observed / Vec.Dot(step, step));
        HasLearnt = true;

        for (int j = 0; j < size; j++)
            image[j] = Vec.Dot(Matrix.Row(j), step);
        double predicted = Vec.Dot(step, image);
        double share = observed >= LeastCurvatureShare * predicted
            ? 1
            : (1 - LeastCurvatureShare) * predicted / (predicted - observed);
        Vec.Scale(share, change);
        Vec.AddScaled(1 - share, image, change);

        double damped = Vec.Dot(step, change);
        if (!(predicted > 0 && double.IsFinite(1 / predicted + 1 / damped + damped)))
            return;
        for (int j = 0; j < size; j++)
        {
            Vec.AddScaled(-image[j] / predicted, image, Matrix.Row(j));
            Vec.AddScaled(change[j] / damped, change, Matrix.Row(j));
        }
    }
}
