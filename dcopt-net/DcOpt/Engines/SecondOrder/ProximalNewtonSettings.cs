namespace DcOpt;

/// <summary>The tuning of <see cref="ProximalNewton"/> and its parts.</summary>
internal static class ProximalNewtonSettings
{
    /// <summary>The models tried at one point before the method stalls.</summary>
    public const int MaxModels = 4;

    /// <summary>The accuracy wanted of a model, as a share of the residual.</summary>
    public const double ForcingTerm = 1e-4;

    /// <summary>No model needs more accuracy than this share of the target.</summary>
    public const double ShareOfTarget = 0.1;

    /// <summary>For that, the target counts as at most this share of the residual.</summary>
    public const double MaxTargetShare = 1e-2;

    /// <summary>Coordinate descent finishes by Newton steps, and so can afford this multiple of the accuracy.</summary>
    public const double CoordinateAccuracy = 1e-2;

    /// <summary>First-order steps on a model are dearer, and stop at this multiple of it.</summary>
    public const double FirstOrderAccuracy = 100;

    /// <summary>The most first-order steps on one model.</summary>
    public const int MaxFirstOrderSteps = 2000;

    /// <summary>The least shift over residual/‖x‖. It bounds the step along a direction without curvature.</summary>
    public const double LeastShift = 1e-6;

    /// <summary>The share of the shift that must be enough for convexity; the rest is a margin.</summary>
    public const double ConvexifyingShare = 0.5;

    /// <summary>Powell's damping: a BFGS update keeps at least this share of the curvature along its step.</summary>
    public const double LeastCurvatureShare = 0.2;

    /// <summary>The line search copes with a model that is merely too bold, so the damping rises late.</summary>
    public static readonly DampingRule Damping = new()
    {
        Initial = 1e-8,
        Least = 1e-14,
        ShortStep = 0.01,
        AfterShortStep = new(Factor: 4, AtMost: 1),
        AfterFailure = new(Factor: 1e3, AtLeast: 1e-8),
    };
}
