namespace DcOpt;

/// <summary>A term that can bound its negative curvature.</summary>
internal interface IWeaklyConvex
{
    /// <summary>The least known ρ that makes term + ½ρ‖x‖² convex; may be infinite.</summary>
    double WeakConvexity();
}

internal static partial class TermCapabilities
{
    /// <summary>The modulus of weak convexity of a term; infinite if unknown.</summary>
    public static double WeakConvexity(this Term term)
    {
        if (term is IWeaklyConvex bounded)
            return bounded.WeakConvexity();
        return term.Is(Traits.Convex) ? 0 : double.PositiveInfinity;
    }
}
