namespace DcOpt;

/// <summary>‖x‖₂ ≤ radius.</summary>
/// <param name="radius">The radius, at least 0.</param>
public sealed class L2Ball(double radius) : GroupBall(radius, Groups.Whole)
{
    internal override Traits Traits => base.Traits | Traits.Symmetric;
}
