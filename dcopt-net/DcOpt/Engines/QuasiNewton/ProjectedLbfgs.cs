using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// L-BFGS on the coordinates that a separable P leaves free: the two-metric projection of Bertsekas (1982), on
/// the orthants of Andrew and Gao (2007), with the diagonal scaling of Gilbert and Lemaréchal (1989). It needs one
/// gradient for a step, and never leaves the bounds.
/// </summary>
internal sealed class ProjectedLbfgs(IObjective objective, ProxPart simple, int size) : Method(size)
{
    private readonly Lbfgs memory = new(size);
    private readonly LineSearch search = new(objective, simple, size);
    private readonly Probes probes = new(size, simple.Box);
    private readonly double[] gradient = new double[size], descent = new double[size], direction = new double[size], scaling = new double[size];
    private readonly Limits piece = new(new double[size], new double[size]);
    private readonly bool[] isHeld = new bool[size];
    private double smoothValue;
    private bool isScaled;
    private int steps;

    public override int Patience => 100;

    /// <summary>Whether a new start keeps the curvature learnt so far, because the objective has barely changed.</summary>
    public bool KeepsMemory { get; init; }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        smoothValue = objective.Gradient(X, gradient);
        Measure();
        steps = 0;
        if (!KeepsMemory || !isScaled)
            Forget();
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value + Residual))
            return Progress.NonFinite;

        // While jumps fail they are tried ever more rarely, but always before settling.
        bool isJumpDue = steps == 0 || (steps >= 8 && int.IsPow2(steps)) || Residual <= Target;
        steps++;
        if (simple.CanJump && isJumpDue && TryJump())
            return Progress.Moved;
        if (Residual == 0)
            return Progress.Settled;
        if (!TryDescend())
        {
            bool hadMemory = isScaled;
            Forget();
            if (!hadMemory || !TryDescend())
                return simple.CanJump && TryJump() ? Progress.Moved : Progress.Stalled;
        }

        return Residual <= Target && simple.CanJump && TryJump() ? Progress.Moved : Report(Residual);
    }

    private void Forget()
    {
        memory.Clear();
        isScaled = false;
        scaling.AsSpan().Fill((Vec.MaxAbs(X) > 0 ? 0.1 * Vec.MaxAbs(X) : 1) / Math.Max(Residual, 1e-200));
    }

    private void Measure()
    {
        if (simple.IsEmpty)
            gradient.CopyTo(descent, 0);
        else
            simple.Descents(X, gradient, descent);
        (Value, Residual) = (smoothValue + simple.Value(X), Vec.MaxAbs(descent));
    }

    private bool TryDescend()
    {
        if (simple.IsEmpty)
        {
            Vec.Scale(-1, descent, direction);
            memory.Apply(direction, scaling);
        }
        else
        {
            FindDirection();
        }

        if (!search.Search(X, smoothValue, gradient, direction, simple.IsEmpty ? null : piece, mayExtend: true))
            return false;
        Span<double> step = memory.Step, change = memory.Change;
        Vec.Subtract(search.Point, X, step);
        Vec.Subtract(search.Gradient, gradient, change);
        for (int j = 0; !simple.IsEmpty && j < step.Length; j++)
            change[j] = step[j] == 0 ? 0 : simple.CanJump ? change[j] + simple.Bend(j, search.Point[j]) * step[j] : change[j];
        if (memory.TryKeep())
            Rescale(step, change);
        else if (search.Length > 1 || !isScaled)
            Vec.Scale(Math.Min(search.Length, 1e3), scaling);
        search.Point.CopyTo(X, 0);
        search.Gradient.CopyTo(gradient, 0);
        smoothValue = search.Value;
        Measure();
        return true;
    }

    /// <summary>A coordinate that a gradient step would carry to the end of its piece goes straight there.</summary>
    private void FindDirection()
    {
        double[] x = X, lower = piece.Lower, upper = piece.Upper;
        for (int j = 0; j < x.Length; j++)
        {
            (lower[j], upper[j]) = simple.Piece(j, x[j], -descent[j]);
            double plain = x[j] - scaling[j] * descent[j];
            isHeld[j] = plain <= lower[j] || plain >= upper[j];
            direction[j] = isHeld[j] ? 0 : -descent[j];
        }

        memory.Apply(direction, scaling);
        for (int j = 0; j < x.Length; j++)
            direction[j] = isHeld[j] ? -scaling[j] * descent[j] : direction[j];
    }

    /// <summary>The diagonal of the BFGS update, after scaling the old diagonal to fit the new pair.</summary>
    private void Rescale(ReadOnlySpan<double> step, ReadOnlySpan<double> change)
    {
        if (!isScaled)
            scaling.AsSpan().Fill(memory.Scale);
        isScaled = true;

        // The direction has served, and its array holds the step over the scaling.
        Vec.Multiply(scaling, change, direction);
        double curvature = Vec.Dot(step, change), fit = Vec.Dot(direction, change) / curvature;
        TensorPrimitives.Divide(step, scaling, direction);
        double perStepEnergy = 1 / Vec.Dot(step, direction), perCurvature = 1 / curvature;
        for (int j = 0; j < step.Length; j++)
        {
            double kept = double.MaxNative(1 - step[j] * direction[j] * perStepEnergy, 1e-3);
            double updated = scaling[j] / (fit * kept + scaling[j] * change[j] * change[j] * perCurvature);
            scaling[j] = updated is > 0 and < double.PositiveInfinity ? updated : memory.Scale;
        }
    }

    /// <summary>A nonconvex prox can bring in or throw out a coordinate that no slope would move.</summary>
    private bool TryJump()
    {
        double step = 8 / probes.FirstLipschitz(objective, X, gradient);

        // Below this step the prox problem is convex, and so has nothing to add to the slopes.
        double shortest = 1 / (simple.CoreWeight * simple.Core!.WeakConvexity());
        for (int attempt = 0; attempt < 12 && step > shortest; attempt++, step /= 2)
        {
            bool jumps = false;
            for (int j = 0; j < X.Length; j++)
            {
                double landing = simple.ProxAt(j, X[j] - step * gradient[j], step);
                bool changesSide = Vec.Sign(landing) != Vec.Sign(X[j]);
                direction[j] = changesSide ? landing : X[j];
                jumps |= changesSide;
            }

            if (!jumps)
                return false;
            if (objective.Value(direction) - smoothValue + simple.Change(X, direction) < -Rounding.Noise(Value))
            {
                direction.CopyTo(X, 0);
                smoothValue = objective.Gradient(X, gradient);
                Measure();
                if (!isScaled)
                    Forget();
                steps = 0;
                return true;
            }
        }

        return false;
    }
}
